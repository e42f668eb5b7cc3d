"""`netrisk traffic`."""

import dataclasses
from typing import Annotated

from netrisk._core.checks import refuse_unused
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    BridgeOptions,
    Number,
    OutputOptions,
    PlaceOptions,
    RoadOptions,
    Seed,
    Text,
    TrafficOptions,
    option,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, app, run


@dataclasses.dataclass(frozen=True)
class ClosureOptions:
    close: Annotated[
        list[str] | None, option("--close", "ID,ID", "Links or bridges shut throughout.", "Closures")
    ] = None
    closures: Annotated[
        Text, option("--closures", "FILE", "Closures and work zones, with their hours.", "Closures")
    ] = None


@dataclasses.dataclass(frozen=True)
class NetOptions:
    arrivals: Annotated[Text, option("--arrivals", "steady|random", "How trips start.", "Petri net")] = None
    seed: Seed = None
    rules: Annotated[
        Text, option("--rules", "netrisk|source", "Ours, or Ferreira's own equations.", "Petri net")
    ] = None
    corridor: Annotated[
        Text, option("--corridor", "FROM,TO", "Node ids, for the space-time diagram.", "Petri net")
    ] = None
    interval: Annotated[Number, option("--interval", "MINUTES", "Of the tables by time.", "Petri net")] = None
    pnml: Annotated[bool, option("--pnml", None, "Also write the net as traffic.pnml.", "Petri net")] = False


@app.command()
@with_groups
def traffic(
    roads: RoadOptions,
    trips: TrafficOptions,
    closing: ClosureOptions,
    net: NetOptions,
    structures: BridgeOptions,
    places: PlaceOptions,
    output: OutputOptions,
) -> None:
    """Find flows, speeds and queues, with or without closures."""

    def analyse(announce: Announce) -> Reportable:
        from netrisk.petri import write_pnml
        from netrisk.report.analyses.traffic import traffic_report
        from netrisk.traffic import simulate_traffic, traffic_net

        if trips.model == "equilibrium":
            refuse_unused(vars(net), "needs --model petri")
        if net.arrivals != "random":
            refuse_unused({"seed": net.seed}, "needs --arrivals random")
        if net.pnml:
            refuse_unused(
                {"closures": closing.closures}, "changes the net as it runs, so --pnml takes only --close"
            )
        close = closing.close and parsing.items(",".join(closing.close))
        if closing.close and not close:
            raise InputError("--close names nothing. Give ids of links or bridges, such as 12,40.")
        announce("Reading the network")
        built = inputs.network(roads, places, structures)
        shared = given(**vars(trips), close=close, rules=net.rules)
        for_run = given(
            closures=closing.closures,
            arrivals=net.arrivals,
            seed=net.seed,
            corridor=None if net.corridor is None else parsing.items(net.corridor),
            interval_s=None if net.interval is None else 60 * net.interval,
        )
        announce("Running the traffic")
        report = traffic_report(simulate_traffic(built, **shared, **for_run))
        if not net.pnml:
            return report
        announce("Building the net")
        made = traffic_net(built, **{name: value for name, value in shared.items() if name != "model"})
        return dataclasses.replace(
            report, files=report.files | {"traffic.pnml": lambda path: write_pnml(made, path)}
        )

    run(analyse, output)
