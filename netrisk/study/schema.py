"""The keys of a study file, and what each may hold. They are the keywords of the Python functions."""

import difflib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from netrisk._core import options
from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.messages import Spelling, as_literal
from netrisk._core.options import Option
from netrisk.bridges.forecasting.policy import preset_names
from netrisk.economics.costs import PRESETS as COST_PRESETS

# A check takes the key's name and its value. A file comes back as a `Path` from the study's folder.
Check = Callable[[str, Any], Any]


def _of_type(kind: type, wanted: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {wanted}, not {value!r}.")
        return value

    return check


_text, _flag = _of_type(str, "text in quotes"), _of_type(bool, "true or false")
_any_table, _any_list = _of_type(dict, "a table"), _of_type(list, "a list in [brackets]")
# A narrower bound is checked by the reader that takes the value, before any long work.
_number, _positive = partial(check_number, low=0), partial(check_number, low=0, above=True)
_share = partial(check_number, low=0, high=1)


def _as(option: Option[Any]) -> Check:
    return lambda name, value: option.check(_text(name, value) if option.choices else value, name)


def _each(*declared: Option[Any]) -> dict[str, Check]:
    return {option.name: _as(option) for option in declared}


def _file(name: str, value: Any) -> Path:
    if not _text(name, value).strip() or "\0" in value:
        raise InputError(f"{name} must name a file, not {value!r}.")
    return Path(value)


def _file_or(names: Collection[str]) -> Check:
    return lambda name, value: value if _text(name, value) in names else _file(name, value)


def _one_of(*choices: str) -> Check:
    return lambda name, value: check_choice(name, _text(name, value), choices)


def _list_of(check: Check, size: int | None = None) -> Check:
    def check_each(name: str, value: Any) -> list[Any]:
        if size not in (None, len(_any_list(name, value))):
            raise InputError(f"{name} must be a list of {size} values, not {value!r}.")
        return [check(name, item) for item in value]

    return check_each


def _one_or_more(check: Check) -> Check:
    return lambda name, value: _list_of(check)(name, value if isinstance(value, list) and value else [value])


def _mapping_to(check: Check) -> Check:
    return lambda name, value: {
        key: check(f"{name}.{key}", item) for key, item in _any_table(name, value).items()
    }


def _id(name: str, value: Any) -> Any:
    return value if type(value) is int else _text(name, value)


def _crs(name: str, value: Any) -> str:
    return f"EPSG:{value}" if type(value) is int else str(_text(name, value))


def _place(name: str, value: Any) -> Any:
    """A longitude and a latitude, or a list of them."""
    pair = _list_of(check_number, 2)
    is_line = _any_list(name, value) and isinstance(value[0], list)
    return (_list_of(pair) if is_line else pair)(name, value)


def _number_or_file(name: str, value: Any) -> Any:
    return (_file if isinstance(value, str) else _positive)(name, value)


def _rows(checks: dict[str, Check], *optional: str) -> Check:
    def check(name: str, value: Any) -> dict[str, Any]:
        row = checked(_any_table(name, value), checks, name)
        if missing := [key for key in checks if key not in (*row, *optional)]:
            raise InputError(f"Each of {name} needs {' and '.join(missing)}.")
        return row

    return _list_of(check)


_texts, _numbers, _ids = _list_of(_text), _list_of(check_number), _list_of(_id)
_TRAFFIC: dict[str, Check] = _each(options.MODEL, options.ROUTES, options.HOURS, options.GAP)
_RAMP = {"threshold": _number, "full": _positive}
# The ways to give a hazard, each with the keys that may go with it
HAZARD_KINDS: dict[str, dict[str, Check]] = {
    "file": {
        "file": _one_or_more(_file),
        **dict.fromkeys(("storm", "column"), _id),
        **dict.fromkeys(("measure", "unit"), _text),
        "width_m": _positive,
        **_each(options.EVENT_INTENSITY),
        "crs": _crs,
        **_RAMP,
    },
    "source": {
        **dict.fromkeys(("source", "aftershock_source"), _place),
        **dict.fromkeys(("magnitude", "area_km2", "aftershock_magnitude", "dip", "width_km"), _positive),
        **dict.fromkeys(("depth_km", "basin_depth_km", "correlation_km"), _number),
        **dict.fromkeys(("model", "mechanism"), _text),
        "vs30": _number_or_file,
        "scatter": _flag,
        **_RAMP,
    },
    "circle": {
        "circle": _list_of(check_number, 2),
        "radius_m": _positive,
        "intensity": _as(options.EVENT_INTENSITY),
    },
    "nodes": {"nodes": _ids, "intensity": _as(options.EVENT_INTENSITY)},
}
ANY_HAZARD: dict[str, Check] = {"name": _text, "annual_rate": _number}
PLAN_KINDS: dict[str, dict[str, Check]] = {
    "retrofit": {
        "options": _file,
        "objective": _text,
        "levels": _list_of(_as(options.RETROFIT_LEVELS)),
        **_each(options.COST_SHARE),
        "committed": _ids,
    },
    "maintenance": {
        "floor": partial(check_whole, low=0),
        **_each(options.YEARLY_CAP),
        **dict.fromkeys(("unit_costs", "work_days"), _list_of(_number, 3)),
        "betas": _numbers,
    },
}
GENERAL: dict[str, Check] = {
    **dict.fromkeys(("title", "caveat"), _text),
    **dict.fromkeys(("assumptions", "credits"), _one_or_more(_text)),
    **dict.fromkeys(("facilities", "deterioration", "fragility", "boundary"), _file),
    "policy": _file_or(preset_names()),
    "costs": _file_or(COST_PRESETS),
    **_each(
        options.LINK_RULE,
        options.BUDGET,
        options.YEAR,
        options.STUDY_YEARS,
        options.EVENT_SAMPLES,
        options.SEED,
    ),
}
TABLES: dict[str, dict[str, Check]] = {
    "network": {
        **dict.fromkeys(("file", "node_table"), _file),
        **dict.fromkeys(("place", "length_unit"), _text),
        "bbox": _list_of(check_number, 4),
        "classes": _texts,
        "crs": _crs,
        **_each(options.SNAP_M, options.MERGE_M),
        **dict.fromkeys(("split_crossings", "simplify"), _flag),
    },
    "places": {
        **dict.fromkeys(("file", "table", "names"), _file),
        **dict.fromkeys(("population", "key", "label"), _text),
        "values": _texts,
        "max_distance_m": _as(options.MAX_DISTANCE_M),
        "crs": _crs,
    },
    "bridges": {
        "file": _file,
        "infer": _flag,
        "columns": _mapping_to(_text),
        "assume": _mapping_to(_number),
        "max_distance_m": _as(options.MATCH_DISTANCE_M),
        "crs": _crs,
    },
    "hazards": ANY_HAZARD | {key: check for kind in HAZARD_KINDS.values() for key, check in kind.items()},
    "demand": {
        "file": _file,
        "profile": _file_or(["weekday"]),
        "counts": _file_or(["bridges"]),
        **_each(options.ZONES, options.TRIP_RATE, options.DETERRENCE_S),
    },
    "hierarchy": _each(options.METHOD, options.COST, options.TREE_DEPTH, options.BRANCHING),
    "impact": {
        **_each(options.LEVEL, options.DECAY),
        **dict.fromkeys(("ignore_links", "access"), _flag),
        "losses": _rows({"value": _text, "low": _share, "high": _share, "direct_only": _flag}, "direct_only"),
        "published": _rows(
            {"level": _as(options.LEVEL), "low": _number, "high": _number, "network_effect": _share}
        ),
        "published_note": _text,
    },
    "traffic": _TRAFFIC,
    "recovery": {
        **_TRAFFIC,
        "restoration": _file_or(["hazus", "dong"]),
        **_each(
            options.CREWS,
            options.RECOVERY_SAMPLES,
            options.HORIZON_DAYS,
            options.FLOOD_DAYS,
            options.DAY_HOURS,
            options.LOST_TRIP_H,
        ),
    },
    "plan": {
        "kind": _one_of(*PLAN_KINDS),
        "pairs": _list_of(_list_of(_id, 2)),
        "ruled_out": _ids,
        **_each(options.DISCOUNT_RATE, options.RETROFIT_SAMPLES),
        **PLAN_KINDS["retrofit"],
        **PLAN_KINDS["maintenance"],
    },
}
# What people call a key, where no spelling check would find it
_SYNONYMS = {
    "roads": "network",
    "towns": "places",
    "population": "places",
    "hospitals": "facilities",
    "inventory": "bridges",
    "trips": "demand",
    "resilience": "recovery",
    "maintenance": "policy",
    "path": "file",
    "source": "file",
    "files": "file",
    "amount": "budget",
    "name": "title",
}
# Where a key is not the keyword of the library's messages
_KEYS = {"hazard": "hazards", "ids": "hazards.nodes", "infer_bridges": "bridges.infer", "start_year": "year"}
_KEYS |= {"match_distance_m": "bridges.max_distance_m", "bridges": "bridges.file", "places": "places.file"}


def checked(table: dict[str, Any], checks: dict[str, Check], within: str = "") -> dict[str, Any]:
    prefix = f"{within}." if within else ""
    for key in table.keys() - checks.keys():
        raise InputError(f"'{prefix}{key}' is not a key of a study. {_hint(key, checks, prefix)}")
    return {key: checks[key](prefix + key, value) for key, value in table.items()}


def _hint(key: str, known: Collection[str], prefix: str) -> str:
    plain = key.lower().replace("-", "_")
    plain = plain if _SYNONYMS.get(plain) not in known else _SYNONYMS[plain]
    if prefix and plain not in known and plain in (*GENERAL, *TABLES):
        return f"Did you mean '{plain}'? Put it at the top of the file, above the first line in [brackets]."
    homes = [f"{name}.{plain}" for name, checks in TABLES.items() if plain in checks and plain not in known]
    near = [prefix + name for name in difflib.get_close_matches(plain, list(known), n=1, cutoff=0.7)]
    if likely := [*homes[:3], *near] if homes else near:
        return f"Did you mean {' or '.join(map(repr, likely))}?"
    return f"Use: {', '.join(known)}."


def as_key(within: str) -> Spelling:
    """How a study spells an option, from the table `within` which it came up."""

    def spelling(name: str, value: str) -> str:
        homes = [f"{table}.{name}" for table in (within, *TABLES) if name in TABLES.get(table, ())]
        is_general = name in (*GENERAL, *TABLES) and name not in TABLES.get(within, ())
        key = _KEYS.get(name, homes[0] if homes and not is_general else name)
        *inner, value = value.split("=", 1)
        return f"{'.'.join([key, *inner])} = {as_literal(value)}" if value else key

    return spelling
