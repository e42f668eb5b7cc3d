"""The program, and what every command does around its own work."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

import netrisk as nr
from netrisk.cli import console
from netrisk.cli.options import OutputOptions
from netrisk.cli.spelling import as_flag

if TYPE_CHECKING:
    from netrisk._core.notes import Notes
    from netrisk.report.model import Report
    from netrisk.report.results import Result

Announce = Callable[[str], None]
Reportable: TypeAlias = "Result | Report"

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
plan_app = typer.Typer(no_args_is_help=True, help="Find the best use of a budget.")
app.add_typer(plan_app, name="plan")


def _print_version(asked: bool) -> None:
    if asked:
        console.say(f"netrisk {nr.__version__}")
        raise typer.Exit


@app.callback()
def _netrisk(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Road networks under hazards: who is affected, on a map you can email. Start with: netrisk demo"""


def run(analyse: Callable[[Announce], Reportable], output: OutputOptions) -> None:
    """Do the work, write its results and print its findings."""
    with console.progress() as announce:
        from netrisk.io.writing import output_folder
        from netrisk.report.model import Report
        from netrisk.report.results import report_on
        from netrisk.report.writers.folder import write_report

        folder = output_folder(output.output)
        result = analyse(announce)
        announce("Writing the results")
        report = result if isinstance(result, Report) else report_on(result)
        report = report.spelled(as_flag)
        write_report(report, folder, boundary=output.boundary, tiles=output.tiles)
    tell(report.findings, report.notes)
    if report.ground is not None:
        console.say(f"Map: {folder / 'map.html'}")
    else:
        console.say(f"Results: {folder}" + (" (a map needs coordinates)" if report.page else ""))


def tell(findings: list[str], notes: "Notes") -> None:
    for warning in notes.warnings:
        console.caution(warning)
    for finding in findings:
        console.say(finding)
    if count := len(notes.assumptions):
        console.say(f"summary.json lists {count} assumption{'s' * (count > 1)} behind these figures.")
