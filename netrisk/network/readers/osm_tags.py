"""The meaning of OpenStreetMap road tags, in OSM files and in layers exported from them."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import InputError
from netrisk.io.values import MISSING_WORDS

_WITH_RAMPS = ("motorway", "trunk", "primary", "secondary", "tertiary")
DRIVABLE = (*_WITH_RAMPS, "unclassified", "residential", "living_street")
_OTHER_CLASSES = (
    *(f"{name}_link" for name in _WITH_RAMPS),
    *("service", "road", "track", "busway", "pedestrian", "footway", "cycleway", "path", "bridleway"),
    "steps",
)
WAY_TAGS = (
    *("highway", "name", "ref", "bridge", "tunnel", "layer", "oneway", "junction", "area", "access"),
    *("lanes", "lanes:forward", "lanes:backward", "maxspeed", "maxspeed:forward", "maxspeed:backward"),
)
OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
KMH_PER_MPH = 1.609344
_KMH_PER_KNOT = 1.852


def with_ramps(classes: Iterable[str]) -> list[str]:
    names = [name.strip().lower() for name in ([classes] if isinstance(classes, str) else classes)]
    return sorted({*names, *(f"{name}_link" for name in names if name in _WITH_RAMPS)})


def highway_classes(classes: Iterable[str] | None) -> list[str]:
    """The values of `highway` to keep."""
    names = with_ramps(DRIVABLE if classes is None else classes)
    unknown = [name for name in names if name not in DRIVABLE + _OTHER_CLASSES]
    if unknown or not names:
        choices = ", ".join(DRIVABLE + _OTHER_CLASSES)
        raise InputError(
            f"<<classes>>: '{', '.join(unknown)}' is not an OSM road class. Choose from {choices}."
        )
    return names


def _by_value(text: pd.Series, meaning: Callable[[str], float]) -> Floats:
    """Work out each distinct value once; a tag has few."""
    codes, distinct = pd.factorize(text)
    return np.asarray(np.array([meaning(value.lower()) for value in distinct], dtype=float)[codes])


def is_set(text: pd.Series) -> Bools:
    """For `bridge` and `tunnel`: any value but a denial counts, `viaduct` and `movable` too."""
    denials = {*MISSING_WORDS, "no", "false", "0", "f", "n"}
    return _by_value(text, lambda value: bool(set(re.findall(r"[\w/]+", value)) - denials)) > 0


def _smallest_number(value: str) -> float:
    """Of "2;3" or "['2', '3']" the smallest, since the tightest stretch governs."""
    numbers = [float(number) for number in re.findall(r"(?<![\w:.-])\d+(?:\.\d+)?", value)]
    return min((number for number in numbers if number > 0), default=np.nan)


def speeds_kmh(text: pd.Series) -> Floats:
    """Read `maxspeed`. Words such as "none" and "DE:urban" give NaN."""

    def speed(value: str) -> float:
        unit = KMH_PER_MPH if "mph" in value else _KMH_PER_KNOT if "knot" in value else 1
        return round(_smallest_number(value) * unit, 2)

    return _by_value(text, speed)


def lanes_each_way(total: pd.Series, one_way: Bools) -> Floats:
    """OSM counts the lanes of both directions together."""
    lanes = _by_value(total, _smallest_number)
    return np.where(one_way, lanes, np.maximum(lanes / 2, 1))


def directions(oneway: pd.Series, highway: pd.Series, junction: pd.Series) -> Ints:
    """1 along the way, -1 against it, 0 both ways. Motorways and roundabouts are one-way unless tagged."""
    stated = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "": np.nan}
    direction = _by_value(oneway, lambda value: stated.get(value, 0))
    implied = (highway == "motorway") | junction.isin(["roundabout", "circular"])
    return np.where(np.isnan(direction), implied, direction).astype(np.int64)


def way_attributes(tags: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Link columns, and the direction of travel, from `WAY_TAGS` as text."""
    direction = directions(tags["oneway"], tags["highway"], tags["junction"])
    two_way = direction == 0
    forward = _by_value(tags["lanes:forward"], _smallest_number)
    backward = _by_value(tags["lanes:backward"], _smallest_number)
    lanes = lanes_each_way(tags["lanes"], ~two_way)
    lanes = np.where(two_way & ~np.isnan(forward + backward), (forward + backward) / 2, lanes)
    speed = speeds_kmh(tags["maxspeed"])
    by_side = np.fmin(speeds_kmh(tags["maxspeed:forward"]), speeds_kmh(tags["maxspeed:backward"]))
    attributes = {
        "is_bridge": is_set(tags["bridge"]),
        "name": tags["name"].replace("", None),
        "road_class": tags["highway"],
        "lanes": lanes,
        "speed_kmh": np.where(np.isnan(speed), by_side, speed),
        "is_tunnel": is_set(tags["tunnel"]),
        **{tag: tags[tag].replace("", None) for tag in ("ref", "layer", "access")},
    }
    return pd.DataFrame(attributes), direction
