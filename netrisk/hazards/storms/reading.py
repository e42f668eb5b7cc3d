"""Finding the storms in a file, and choosing and naming one."""

from difflib import get_close_matches
from pathlib import Path

from netrisk._core.errors import InputError
from netrisk._core.measures import WIND
from netrisk._core.notes import Notes
from netrisk.hazards.model import Hazard, record_options
from netrisk.hazards.readers.layers import SIZE_COLUMNS
from netrisk.hazards.readers.options import Options
from netrisk.hazards.storms import atcf, hurdat, ibtracs
from netrisk.hazards.storms.radii import wind_rings_nm
from netrisk.hazards.storms.swath import Storm, Swath
from netrisk.hazards.storms.track import RADII_KT, StormEntry, Track, build_track
from netrisk.hazards.units import choose_ramp
from netrisk.io.files import format_suffix, head_text
from netrisk.io.layers import LATITUDE_NAMES, WKT_NAMES
from netrisk.io.table import Table
from netrisk.io.tabular import TABLE_SUFFIXES, read_table
from netrisk.io.values import plain_name

_MAX_LISTED = 40
_NO_NAMES = ("", "unnamed", "notnamed", "noname", "invest")


def find_storms(path: Path, options: Options, notes: Notes) -> list[StormEntry]:
    """The storms in a file; none if it is not a file of tracks."""
    head = head_text(path)
    if hurdat.is_hurdat(head):
        return hurdat.list_hurdat(path, notes)
    if atcf.is_atcf(head):
        return atcf.list_atcf(path, notes)
    if ibtracs.is_ncei_csv(head):
        return ibtracs.list_table(ibtracs.read_ncei_csv(path, notes), notes)
    if format_suffix(path) in TABLE_SUFFIXES:
        expect = (*ibtracs.COLUMNS, *SIZE_COLUMNS, *WKT_NAMES)
        return storms_in_table(read_table(path, notes, expect=expect), options, notes)
    return []


def storms_in_table(table: Table, options: Options, notes: Notes) -> list[StormEntry]:
    """A table with times is a track if it has storm ids, or else winds and nothing to size shapes by."""
    has_sizes = options.width_m is not None or table.find(*SIZE_COLUMNS)
    is_storm = table.find(*ibtracs.ID_NAMES) or (table.find(*ibtracs.WIND_NAMES) and not has_sizes)
    is_track = is_storm and table.find(*ibtracs.TIME_NAMES) and table.find(*LATITUDE_NAMES)
    return ibtracs.list_table(table, notes) if is_track else []


def storm_hazard(storms: list[StormEntry], source: str, options: Options, notes: Notes) -> Hazard:
    measure = [] if options.measure is WIND else ["measure"]
    options.refuse(source, "is a storm track in knots", "unit", "column", "width_m", "intensity", *measure)
    if options.crs is not None:
        notes.warn(
            f"{Path(source).name} is a storm track in degrees, so <<crs>> was not used for it.", "crs_unused"
        )
    ramp = choose_ramp(WIND, options.threshold, options.full, notes)
    if ramp.threshold < RADII_KT[0]:
        raise InputError(
            f"<<threshold>> must be {RADII_KT[0]} kt or more: tracks have no radii for less wind."
        )

    chosen = _choose(storms, options.storm, source)
    track = build_track(chosen.fixes(), source, notes)
    name = _headline(chosen, track)
    if chosen.edition:
        notes.warn(
            f"{name} is one predicted track. The swath does not show how uncertain it is.", "forecast_track"
        )
    notes.assume(
        "A storm's wind is the peak sustained wind that its radii allow at each place, with no allowance "
        "for terrain or gusts.",
        "sustained_wind",
    )
    record_options(notes, name, "storm", storm=chosen.id, **ramp.options)
    return Storm(name, notes, ramp, track, Swath.of(track, wind_rings_nm(track, name, notes)))


def _own_name(storm: StormEntry) -> str:
    return "" if plain_name(storm.name) in _NO_NAMES else " ".join(storm.name.split()).title()


def _keys(storm: StormEntry) -> set[str]:
    names = [storm.name, *storm.name.split(":")]  # IBTrACS joins the names that agencies gave
    dated = [text for name in names for text in (name + storm.year, storm.year + name)]
    return set(map(plain_name, (storm.id, *storm.other_ids, storm.year, *names, *dated))) - {""}


def _listing(storms: list[StormEntry]) -> str:
    shown, more = storms[-_MAX_LISTED:], len(storms) - _MAX_LISTED
    entries = [f"{storm.id} ({f'{_own_name(storm)} {storm.year}'.strip()})" for storm in shown]
    return ", ".join(entries) + (f", and {more:,} more" if more > 0 else "")


def _choose(storms: list[StormEntry], wanted: str | None, source: str) -> StormEntry:
    key = plain_name(wanted or "").removeprefix("hurricane").removeprefix("typhoon")
    fitting = storms if wanted is None else [storm for storm in storms if key in _keys(storm)]
    if len(fitting) == 1:
        return fitting[0]
    by = "name, id, or name and year" if any(map(_own_name, storms)) else "id or year; the file has no names"
    if fitting:
        kind = "forecasts" if all(storm.edition for storm in fitting) else "storms"
        by = "id, or time of issue" if kind == "forecasts" else by
        matching = "" if wanted is None else f" that match {wanted!r}"
        raise InputError(
            f"{source} holds {len(fitting):,} {kind}{matching}. Choose one with <<storm>> ({by}): "
            f"{_listing(fitting)}."
        )
    alike = set(get_close_matches(key, {known for storm in storms for known in _keys(storm)}, cutoff=0.75))
    similar = [storm for storm in storms if alike & _keys(storm)]
    raise InputError(
        f"{source} has no storm {wanted!r}. Give <<storm>> ({by}), such as: {_listing(similar or storms)}."
    )


def _headline(storm: StormEntry, track: Track) -> str:
    """Name a storm for its strongest moment, in the words of the ocean where that was."""
    strongest = track.wind_kt.argmax()
    lon, lat = track.lonlat[strongest]
    if track.wind_kt[strongest] < RADII_KT[-1]:
        kind = "Tropical Storm" if track.wind_kt[strongest] >= RADII_KT[0] else "Tropical Depression"
    elif lat > 0 and lon % 360 >= 100:
        kind = "Hurricane" if lon % 360 > 180 else "Typhoon"
    else:
        kind = "Cyclone"
    words = (kind, _own_name(storm) or storm.id.split("-")[0], f"({storm.year})" if storm.year else "")
    return " ".join(filter(None, words)) + (f", {storm.edition}" if storm.edition else "")
