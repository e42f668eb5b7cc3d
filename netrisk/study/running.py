"""Running a study file, and where the bundled ones lie."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from netrisk._core.checks import check_choice
from netrisk._core.errors import NetriskWarning
from netrisk._core.keywords import given
from netrisk._core.notes import Notes
from netrisk._core.options import BUDGET, EVENT_SAMPLES, SEED
from netrisk.io.files import PathLike
from netrisk.io.layers import LayerSource
from netrisk.io.writing import output_folder
from netrisk.parallel.map import worker_count
from netrisk.report.writers.folder import write_report
from netrisk.study.cache import StageCache
from netrisk.study.narrative.assembly import assemble
from netrisk.study.pipeline import Pipeline
from netrisk.study.settings import read_settings

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the data inside the package; a clone keeps it beside it.
DATASETS = _PACKAGE / "_datasets" if (_PACKAGE / "_datasets").is_dir() else _PACKAGE.parent / "datasets"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `run_study`.

    Attributes
    ----------
    findings
        For each hazard, a headline and the answers to the four questions.
    tables
        Each table that was written, by name. `nodes`, `links`, `places` and `bridges` are GeoDataFrames with
        the columns of every stage; `scenarios` compares today with the years ahead.
    report
        The path of the HTML file.
    ran, reused
        The stages that were computed, and those that an earlier run had left.
    notes
        Inputs, assumptions and warnings.
    """

    findings: list[str]
    tables: dict[str, pd.DataFrame]
    report: Path
    ran: list[str]
    reused: list[str]
    notes: Notes

    def __repr__(self) -> str:
        return f"<Study: {self.findings[0]}>"


def run_study(
    source: PathLike,
    directory: PathLike = "results",
    *,
    budget: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    fresh: bool = False,
    boundary: LayerSource | None = None,
    tiles: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Run the study of a TOML file, and write its report and tables.

    Each finished stage is kept in the folder, and used again for as long as its inputs have the same content.

    Parameters
    ----------
    budget, samples, seed
        In place of the file's own.
    fresh
        Compute every stage anew.
    boundary, tiles
        As in `explore`.
    progress
        Is called with a few words as each stage starts, such as `print`.
    """
    for option, value in ((BUDGET, budget), (EVENT_SAMPLES, samples), (SEED, seed)):
        option.optional(value)  # here, so that the file is not blamed
    folder, announce, workers = output_folder(directory), progress or (lambda _: None), worker_count(workers)

    # Each warning is given once, at the end, whether its stage ran or was reused.
    with warnings.catch_warnings(action="ignore", category=NetriskWarning):
        settings = read_settings(source, given(budget=budget, samples=samples, seed=seed))
        store = StageCache(settings.path.parent, folder, announce, fresh=fresh)
        pipeline = Pipeline(settings, store, workers)
        pipeline.run()
        announce("Writing the report")
        boundary = settings.general.get("boundary") if boundary is None else boundary
        report = assemble(pipeline, boundary=boundary, tiles=tiles)
    write_report(report, folder, boundary=None, tiles=None)
    store.prune()
    for warning in report.notes.messages(report.notes.warnings):
        warnings.warn(NetriskWarning(warning), stacklevel=2)
    return Study(report.findings, report.tables, folder / "map.html", store.ran, store.reused, report.notes)


def demo_file(name: str) -> Path:
    return DATASETS / f"{check_choice('The demo', name, ('texas', 'coquimbo'))}.toml"
