"""`netrisk demo`, `netrisk init` and `netrisk run`."""

import sys
import webbrowser
from pathlib import Path
from typing import Annotated, Any

import typer

from netrisk.cli import console
from netrisk.cli.options import OutputOptions, SamplingOptions, option, with_groups
from netrisk.cli.running import app, tell

_Samples = Annotated[
    int | None, option("--samples", "N", "Simulated events, in place of the study's.", "Running")
]
_Budget = Annotated[float | None, option("--budget", "AMOUNT", "In place of the study's.")]
_Fresh = Annotated[bool, option("--fresh", None, "Use no stage of an earlier run.", "Running")]


@app.command()
@with_groups
def demo(
    sampling: SamplingOptions,
    name: Annotated[str, typer.Argument(metavar="[texas|coquimbo]", help="Which study.")] = "texas",
    output: Annotated[
        Path | None, option("--output -o", "DIR", "The folder for the results; maps/NAME unless given.")
    ] = None,
    show: Annotated[
        bool | None, option("--open/--no-open", None, "Open the report; done from a terminal.")
    ] = None,
    samples: _Samples = None,
) -> None:
    """Run a bundled study: Hurricane Ike in Texas, or a scenario earthquake in Coquimbo."""
    from netrisk.study.running import demo_file

    report = _run(demo_file(name), output or Path("maps", name), samples=samples, **vars(sampling))
    if sys.stdout.isatty() if show is None else show:
        webbrowser.open(report.resolve().as_uri())


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where your files are.")] = Path(),
    output: Annotated[
        Path | None, option("--output -o", "DIR", "Where to write it; FOLDER unless given.")
    ] = None,
    force: Annotated[bool, option("--force", None, "Replace a study.toml that is there.")] = False,
) -> None:
    """Write a commented study.toml, guessing from the files in a folder."""
    from netrisk.study.template import REQUIRED, draft

    path, chosen = draft(folder, output, force=force)
    for role, source in chosen.items():
        console.say(f"{role}: {source}")
    missing = " and ".join(role for role in REQUIRED if role not in chosen)
    step = f"Name your {missing} in it" if missing else "Check these guesses"
    console.say(f"Wrote {path}. {step}, then: netrisk run {path}")


@app.command()
@with_groups
def run(
    sampling: SamplingOptions,
    output: OutputOptions,
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="From netrisk init.")] = Path(
        "study.toml"
    ),
    budget: _Budget = None,
    samples: _Samples = None,
    fresh: _Fresh = False,
) -> None:
    """Run a study, and write its report. Stages whose inputs are unchanged are not run again."""
    own = {"budget": budget, "samples": samples, "fresh": fresh}
    _run(study, output.output, boundary=output.boundary, tiles=output.tiles, **own, **vars(sampling))


def _run(source: Path, folder: Path, **options: Any) -> Path:
    with console.progress() as announce:
        from netrisk.study import run_study

        study = run_study(source, folder, progress=announce, **options)
    tell(study.findings, study.notes)
    if study.reused:
        ran = f"ran {', '.join(study.ran)}" if study.ran else "nothing had changed"
        console.say(f"Reused {len(study.reused)} of {len(study.reused) + len(study.ran)} stages; {ran}.")
    console.say(f"Report: {study.report}")
    return study.report
