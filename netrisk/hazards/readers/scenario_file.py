"""A set of scenarios from a TOML file."""

import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from netrisk._core.checks import check_number, formerly
from netrisk._core.errors import InputError
from netrisk._core.measures import Measure
from netrisk._core.notes import Notes
from netrisk.hazards.earthquakes import recurrence
from netrisk.hazards.earthquakes.reading import EARTHQUAKE_KEYS, earthquake_from_table
from netrisk.hazards.model import Hazard, MeasuredHazard
from netrisk.hazards.readers.reading import read_hazard
from netrisk.hazards.scenarios import Scenario, by_return_period, deepened
from netrisk.hazards.shapes import Zones
from netrisk.io import files
from netrisk.io.toml_files import check_keys, naming, pop_version, read_toml

_FILE_KEYS = ("file", "name", "depth_factor", *list(inspect.signature(read_hazard).parameters)[1:])
_RENEWAL_KEYS = ("elapsed_years", "horizon_years", "dispersion")
# Each way to give a rate, and the keys that may go with it.
_RATES = {
    "annual_rate": (),
    "return_period_years": ("series",),
    "recurrence_years": _RENEWAL_KEYS,
    "slip_mm_per_year": ("length_km", *_RENEWAL_KEYS),
}


def is_scenario_set(path: object) -> bool:
    """Whether this is a TOML file of scenarios, rather than one hazard."""
    if not isinstance(path, str | os.PathLike) or files.format_suffix(Path(path)) != ".toml":
        return False
    return "scenario" in read_toml(files.input_file(path, Notes()), Notes())


@formerly(path="source")
def read_scenarios(source: files.PathLike) -> list[Scenario]:
    """Read hazards and their annual rates, in the order of the file.

    Parameters
    ----------
    source
        A TOML file of `[[scenario]]` tables. Each holds the options of `earthquake`, or a `file` and the
        options of `read_hazard`; and one of `annual_rate`, `return_period_years`, `recurrence_years` and
        `slip_mm_per_year`. Return periods of one `series` get their rates as in `by_return_period`.
        Paths start from the file's folder.
    """
    notes = Notes()
    file = files.input_file(source, notes)
    content = read_toml(file, notes)
    with naming(file):
        pop_version(content)
    tables = content.get("scenario")
    if not isinstance(tables, list) or not tables or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{file} lists no scenarios. Start each with a line [[scenario]].")
    with naming(str(file)):
        check_keys(content, ("scenario", "frequency_factor"))
        factor = check_number("frequency_factor", content.get("frequency_factor", 1), 0, above=True)
        if factor != 1 and not any("return_period_years" in table for table in tables):
            raise InputError("frequency_factor applies only to return_period_years. Leave it out.")

    found: dict[int, Scenario] = {}
    series: dict[str | Measure | None, dict[float, tuple[int, Hazard]]] = {}
    for number, table in enumerate(tables, 1):
        with naming(f"{file}, scenario {number}"):
            hazard = _hazard(table, file.parent, notes)
            if "return_period_years" not in table:
                found[number] = Scenario(hazard, _rate(table, hazard))
                continue
            years = check_number("return_period_years", table["return_period_years"], 0, above=True)
            # Floods and earthquakes do not exceed one another, so each measure is a series by default.
            members = series.setdefault(str(table["series"]) if "series" in table else _measure(hazard), {})
            if years in members:
                raise InputError(
                    f"scenario {members[years][0]} has the same return period. If they are separate "
                    "hazards, give each its own series, or an annual_rate."
                )
            members[years] = number, hazard
    for members in series.values():
        rated = by_return_period({years: each[1] for years, each in members.items()}, frequency_factor=factor)
        found |= {members[years][0]: each for years, each in zip(sorted(members), rated, strict=True)}
    return [found[number] for number in sorted(found)]


def _measure(hazard: Hazard) -> Measure | None:
    """None for shapes that carry no values."""
    is_bare = isinstance(hazard, Zones) and not hazard.is_graded
    return hazard.ramp.measure if isinstance(hazard, MeasuredHazard) and not is_bare else None


def _hazard(table: dict[str, Any], folder: Path, notes: Notes) -> Hazard:
    ways = [key for key in _RATES if key in table]
    if len(ways) != 1:
        raise InputError(f"give exactly one of {', '.join(_RATES)}.")
    own = _FILE_KEYS if "file" in table else EARTHQUAKE_KEYS
    check_keys(table, (*own, ways[0], *_RATES[ways[0]]))
    options = {key: value for key, value in table.items() if key in own}
    if "file" in options:
        name, factor = options.pop("name", None), options.pop("depth_factor", 1)
        hazard = deepened(read_hazard(folder / str(options.pop("file")), **options), factor)
        hazard = replace(hazard, name=str(name or hazard.name))
    else:
        hazard = earthquake_from_table(options, folder)
    return replace(hazard, notes=notes.merged(hazard.notes))


def _rate(table: dict[str, Any], hazard: Hazard) -> float:
    if "annual_rate" in table:
        return check_number("annual_rate", table["annual_rate"], 0)
    if "recurrence_years" in table:
        years = table["recurrence_years"]
    elif "length_km" in table:
        years = recurrence.median_recurrence_years(table["length_km"], table["slip_mm_per_year"])
    else:
        raise InputError("slip_mm_per_year needs the fault's length_km. Give both.")
    renewal = {key: table[key] for key in _RENEWAL_KEYS if key in table}
    if not renewal:
        return recurrence.poisson_rate(years)
    if not {"elapsed_years", "horizon_years"} <= renewal.keys():
        raise InputError("a renewal rate needs elapsed_years and horizon_years. Give both.")
    rate = recurrence.renewal_rate(years, **renewal)
    hazard.notes.assume(
        f"The rate of {hazard.name} holds for the next {renewal['horizon_years']:g} years, with lognormal "
        f"intervals of median {years:.4g} years and dispersion "
        f"{renewal.get('dispersion', recurrence.DISPERSION):g}.",
        "renewal_rate",
    )
    return rate
