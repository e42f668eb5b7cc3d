"""The small notations of the command line: distances, lists, pairs, circles and losses."""

import re

from netrisk._core.errors import InputError


def distance_m(text: str, flag: str) -> float:
    """Metres, unless a unit follows: "500", "50km", "30 mi"."""
    from netrisk._core.geodesy import METRES_PER_UNIT

    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*(m|km|ft|mi)?\s*", text.lower())
    if not match:
        raise InputError(f"{flag}: '{text}' is not a distance. Write it like 500m, 50km or 30mi.")
    return float(match[1]) * METRES_PER_UNIT[match[2] or "m"]


def optional_distance_m(text: str | None, flag: str) -> float | None:
    return None if text is None else distance_m(text, flag)


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def numbers(texts: list[str], flag: str, example: str) -> list[float]:
    try:
        return [float(text) for text in texts]
    except ValueError:
        raise InputError(f"{flag}: '{','.join(texts)}' should be numbers. Write it like {example}.") from None


def optional_numbers(text: str | None, flag: str, example: str) -> list[float] | None:
    return None if text is None else numbers(items(text), flag, example)


def pairs(sources: list[str] | None, targets: list[str] | None) -> list[tuple[str, str]] | None:
    sources, targets = sources or [], targets or []
    if len(sources) == len(targets):
        return list(zip(sources, targets, strict=True)) or None
    if min(len(sources), len(targets)) != 1:
        raise InputError("Give one --target for each --source; or one of either, and several of the other.")
    return [(source, target) for source in sources for target in targets]


def circle(text: str) -> tuple[float, float, float]:
    """Longitude, latitude and radius in metres."""
    parts = items(text)
    if len(parts) != 3:
        raise InputError(f"--circle: '{text}' should be LON,LAT,RADIUS. Write it like -95.4,29.8,50km.")
    lon, lat = numbers(parts[:2], "--circle", "-95.4,29.8,50km")
    return lon, lat, distance_m(parts[2], "--circle")


def radius_range_m(text: str) -> tuple[float, float]:
    low, _, high = text.partition(",")
    return distance_m(low, "--random"), distance_m(high or low, "--random")


def loss(text: str, flag: str) -> tuple[str, float, float]:
    """The name of a value, and its low and high shares."""
    name, *shares = text.rsplit(":", 2)
    if len(shares) != 2:
        raise InputError(f"{flag}: '{text}' should be VALUE:LOW:HIGH. Write it like gdp:0.1:0.3.")
    low, high = numbers(shares, flag, "gdp:0.1:0.3")
    return name, low, high


def column_names(texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    for ours, _, yours in pairs:
        if not (ours and yours):
            raise InputError(f"--column: '{ours}' should be OURS=YOURS. Write it like year_built=BUILT.")
    return {ours.strip(): yours for ours, _, yours in pairs}


def intervals(text: str) -> list[float]:
    """Years as a list, "2,5,10", or as every whole year of a range, "2-20"."""
    if match := re.fullmatch(r"\s*(\d{1,3})\s*-\s*(\d{1,3})\s*", text):
        years = list(map(float, range(int(match[1]), int(match[2]) + 1)))
    else:
        years = numbers(items(text), "--intervals", "2,5,10 or 2-20")
    if not years:
        raise InputError(f"--intervals: '{text}' holds no year. Write it like 2,5,10 or 2-20.")
    return years
