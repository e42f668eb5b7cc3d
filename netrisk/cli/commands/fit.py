"""`netrisk fit`."""

from typing import Annotated

import typer

import netrisk as nr
from netrisk.cli.options import (
    Output,
    OutputOptions,
    Text,
    Workers,
    option,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@app.command()
@with_groups
def fit(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="INSPECTIONS...", help="bridge_id, year or date, and state; or NBI years."),
    ],
    family: Annotated[
        Text,
        option(
            "--family", "NAME", "exponential (markov), weibull, gumbel, normal or lognormal; else the best."
        ),
    ] = None,
    group_by: Annotated[
        Text, option("--group-by", "COLUMN", "Fit each group, and test their difference.")
    ] = None,
    component: Annotated[
        Text, option("--component", "NAME", "deck, superstructure, substructure or culvert.")
    ] = None,
    scale: Annotated[
        Text, option("--scale", "state|nbi", "Whether 0 or 9 is best, if the file does not tell.")
    ] = None,
    states: Annotated[
        int | None, option("--states", "N", "The number of states, if the worst was never seen.")
    ] = None,
    ignore_year_built: Annotated[
        bool, option("--ignore-year-built", None, "Start histories at their first record.")
    ] = False,
    fresh_sojourns: Annotated[
        bool, option("--fresh-sojourns", None, "Forget the time already spent in a state.")
    ] = False,
    workers: Workers = None,
    output: Output = OutputOptions.output,
) -> None:
    """Fit a deterioration model to inspection histories."""

    def analyse(announce: Announce) -> Reportable:
        announce("Reading the inspections")
        inspections = nr.read_inspections(*sources, component=component, scale=scale)
        announce("Fitting")
        return nr.fit_deterioration(
            inspections,
            family=family,
            group_by=group_by,
            states=states,
            fresh_sojourns=fresh_sojourns,
            ignore_year_built=ignore_year_built,
            workers=workers,
        )

    run(analyse, OutputOptions(output))
