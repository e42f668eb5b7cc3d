import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import InputError
from netrisk.hazards import read_hazard
from tests.hazards.cases import IKE, RADII, from_text, hurdat_text
from tests.support import grid_network

FIXES = [(0, -90.0, 25.0, 90, RADII, 20), (6, -91.0, 25.5, 100, RADII, 15)]
HURDAT = hurdat_text(FIXES)
RADIUS_COLUMNS = [
    f"USA_R{speed}_{quadrant}" for speed in (34, 50, 64) for quadrant in ("NE", "SE", "SW", "NW")
]


def atcf_row(
    time="2001090100",
    technique="BEST",
    lead=0,
    lon="900W",
    wind=90,
    radii="34, NEQ, 80, 70, 0, 50",
    minute="",
):
    return f"AL, 01, {time}, {minute}, {technique}, {lead}, 250N, {lon}, {wind}, 950, HU, {radii},\n"


def atcf_text(fixes):
    return "".join(
        f"SH, 1, 200109{1 + hour // 24:02}{hour % 24:02}, , BEST, 0, {abs(lat) * 10:.0f}{'NS'[lat < 0]}, "
        f"{abs(lon) * 10:.0f}{'EW'[lon < 0]}, {wind}, 950, HU, {speed}, NEQ, "
        f"{str(radii[4 * ring : 4 * ring + 4])[1:-1]}, 1010, 200, {core},\n"
        for hour, lon, lat, wind, radii, core in fixes
        for ring, speed in enumerate((34, 50, 64))
    )


def ncei_text(fixes):
    """A synthetic storm under some of NCEI's columns, with its row of units and its blanks."""
    header = "SID,SEASON,NUMBER,BASIN,SUBBASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,TRACK_TYPE"
    lines = [f"{header},USA_ATCF_ID,USA_WIND,USA_SSHS,{','.join(RADIUS_COLUMNS)},USA_RMW,TOKYO_LAT"]
    lines.append(
        " ,Year, , , , , ,degrees_north,degrees_east,kts, , ,kts,1" + ",nmile" * 13 + ",degrees_north"
    )
    for hour, lon, lat, wind, radii, core in fixes:
        time = f"2001-09-{1 + hour // 24:02} {hour % 24:02}:00:00"
        sizes = ",".join(str(radius or " ") for radius in [*radii, core])
        lines.append(
            f"2001244N25270,2001,1,NA,NA,SYNTHETIC,{time},{lat},{lon}, ,main,AL012001,{wind},2,{sizes}, "
        )
    return "\n".join(lines) + "\n"


FORMATS = {"storm.txt": hurdat_text, "storm.dat": atcf_text, "storm.csv": ncei_text}


def assert_same_track(first, second):
    for field in ("hours", "lonlat", "wind_kt", "core_nm", "radii_nm"):
        np.testing.assert_array_equal(getattr(first.track, field), getattr(second.track, field))


@pytest.mark.parametrize(
    ("file", "storm", "name", "fixes", "peak"),
    [
        ("AL011900_UNNAMED_81.txt", None, "Hurricane AL011900 (1900)", 81, 125),
        ("AL022024_BERYL_57.txt", None, "Hurricane Beryl (2024)", 57, 145),
        ("AL031983_ALICIA_25.txt", None, "Hurricane Alicia (1983)", 25, 100),
        ("AL092008_IKE_62.txt", "Hurricane Ike", "Hurricane Ike (2008)", 62, 125),
        ("AL092017_HARVEY_74.txt", None, "Hurricane Harvey (2017)", 74, 115),
        ("AL182005_RITA_36.txt", None, "Hurricane Rita (2005)", 36, 155),
        ("ike_atcf_bal092008.dat", "AL092008", "Hurricane Ike (2008)", 62, 125),
        ("hurdat2_2017_2018.txt", "harvey 2017", "Hurricane Harvey (2017)", 74, 115),
        ("ibtracs_ike_harvey_rita.csv", 2008, "Hurricane 2008245N17323 (2008)", 58, 125),
        ("ibtracs_ike_harvey_rita.csv", "2005261n21290", "Hurricane 2005261N21290 (2005)", 34, 155),
    ],
)
def test_real_storms_reach_the_texas_coast(data, file, storm, name, fixes, peak):
    hazard = read_hazard(data / "storms" / file, storm=storm)
    assert (hazard.name, len(hazard.track.hours), hazard.track.wind_kt.max()) == (name, fixes, peak)
    assert np.nanmax(hazard.wind_kt(np.linspace((-97.2, 27.8), (-93.8, 29.8), 50))) > 64
    assert hazard.notes.warnings == []


def test_real_files_that_need_more(data):
    for file, storm, message in [
        ("hurdat2_2017_2018.txt", None, r"34 storms.*`storm`.*AL092017 \(Harvey 2017\)"),
        ("hurdat2_2017_2018.txt", "2018", "16 storms that match"),
        ("hurdat2_2017_2018.txt", "harvy", r"no storm 'harvy'.*as: AL092017 \(Harvey 2017\)\.$"),
        ("ibtracs_ike_harvey_rita.csv", "ike", "has no names.*2008245N17323"),
        ("ike_ibtracs.nc", None, "CSV form"),
    ]:
        with pytest.raises(InputError, match=message):
            read_hazard(data / "storms" / file, storm=storm)


def test_ike_has_the_same_track_in_hurdat_and_atcf(data):
    first, second = read_hazard(data / "storms" / "AL092008_IKE_62.txt").track, read_hazard(IKE).track
    for field in ("hours", "lonlat", "wind_kt", "radii_nm"):
        np.testing.assert_array_equal(getattr(first, field), np.nan_to_num(getattr(second, field)))


@settings(max_examples=15)
@given(
    st.integers(-1799, 1800),
    st.integers(-500, 500),
    st.lists(
        st.tuples(st.integers(65, 160), st.permutations([0, 10, 25, 40]), st.integers(5, 60)),
        min_size=1,
        max_size=6,
    ),
)
def test_every_format_gives_back_what_was_written(tmp_path, lon, lat, states):
    fixes = [
        (
            6 * at,
            ((lon + 9 * at + 1800) % 3600 - 1800) / 10,
            (lat + at) / 10,
            wind,
            [r * k for k in (3, 2, 1) for r in reach],
            core,
        )
        for at, (wind, reach, core) in enumerate(states)
    ]
    for name, write in FORMATS.items():
        track = from_text(tmp_path, write(fixes), name).track
        read = (track.hours, track.lonlat[:, 1], track.wind_kt, track.radii_nm.reshape(-1, 12), track.core_nm)
        assert [column.tolist() for column in read] == [[fix[at] for fix in fixes] for at in (0, 2, 3, 4, 5)]
        np.testing.assert_allclose(track.lonlat[:, 0], fixes[0][1] + 0.9 * np.arange(len(fixes)), atol=1e-9)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").replace(" 0600", "600").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").lower().encode(),
    ],
)
def test_resaved_and_compressed_files(tmp_path, name, resave):
    text = FORMATS[name](FIXES)
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(resave(text)))
    assert_same_track(read_hazard(tmp_path / f"{name}.gz"), from_text(tmp_path, text, name))


def test_data_frame_of_fixes(tmp_path):
    expected = from_text(tmp_path, ncei_text(FIXES), "storm.csv", storm="al012001")
    assert_same_track(read_hazard(pd.read_csv(tmp_path / "storm.csv", skiprows=[1]).iloc[::-1]), expected)


def test_name_used_twice_needs_the_year(tmp_path):
    text = HURDAT + hurdat_text(FIXES[:1], "AL012007")
    assert from_text(tmp_path, text, storm="Synthetic (2007)").track.wind_kt.tolist() == [90]
    with pytest.raises(InputError, match="2 storms that match"):
        from_text(tmp_path, text, storm="synthetic")


@pytest.mark.parametrize(
    ("lon", "lat", "wind", "kind"),
    [
        (135, 20, 90, "Typhoon"),
        (88, 20, 90, "Cyclone"),
        (170, -20, 90, "Cyclone"),
        (-90, 25, 60, "Tropical Storm"),
    ],
)
def test_name_suits_the_ocean_and_the_strength(tmp_path, lon, lat, wind, kind):
    assert (
        from_text(tmp_path, hurdat_text([(0, lon, lat, wind, RADII, 9)])).name == f"{kind} Synthetic (2001)"
    )


@pytest.mark.parametrize(
    ("radii", "expected"),
    [
        ("34, NEQ, 80, 70, 0, 50", [80, 70, 0, 50]),
        ("35, SEQ, 80, 70, 0, 50", [50, 80, 70, 0]),
        ("34, AAA, 80, 0, 0, 0", [80] * 4),
        ("34, NEQ, 0, 0, 0, 0", [np.nan] * 4),
        ("0, , 0, 0, 0, 0", [np.nan] * 4),
    ],
)
def test_atcf_radius_codes(tmp_path, radii, expected):
    np.testing.assert_array_equal(from_text(tmp_path, atcf_row(radii=radii)).track.radii_nm[0, 0], expected)


def test_atcf_minutes_new_year_and_reused_numbers(tmp_path):
    text = atcf_row("2001123118") + atcf_row("2002010100", minute=30) + atcf_row("2002090100")
    assert from_text(tmp_path, text, storm="AL012001").track.hours.tolist() == [0, 6.5]


def test_forecast_deck_asks_which_forecast(tmp_path):
    deck = "".join(
        atcf_row(time, technique, lead, f"{900 + lead}W", wind, minute="03")
        for time in ("2001090100", "2001090106")
        for technique, wind in (("CARQ", 60), ("OFCL", 70 + int(time[-1])), ("HWRF", 120))
        for lead in (0, 12)
    )
    with pytest.raises(InputError, match=r"2 forecasts.*AL012001-OFCL-2001090106"):
        from_text(tmp_path, deck)
    storm = from_text(tmp_path, deck, storm="2001090106")
    assert (storm.track.hours.tolist(), storm.track.wind_kt.tolist()) == ([0, 12], [76, 76])
    assert "OFCL forecast" in storm.name and "uncertain" in storm.notes.warnings[0]
    mixed = from_text(tmp_path, deck + atcf_row())
    assert mixed.track.wind_kt.tolist() == [90] and "other than BEST" in mixed.notes.warnings[0]


def test_missing_winds_are_filled_or_reported(tmp_path):
    fixes = [(6 * at, -90 - at, 25, wind, RADII, 20) for at, wind in enumerate((" ", 70, " ", 90))]
    storm = from_text(tmp_path, ncei_text(fixes), "storm.csv")
    assert storm.track.wind_kt.tolist() == [70, 80, 90] and "left out (1)" in storm.notes.warnings[0]
    storm = from_text(tmp_path, ncei_text(fixes).replace(" ,main", "65,main"), "storm.csv")
    assert storm.track.wind_kt.tolist() == [65, 70, 80, 90] and "WMO_WIND" in " ".join(
        storm.notes.assumptions
    )


def test_spurs_and_gaps_warn(tmp_path):
    spur = ncei_text([(6, -93, 25, 50, RADII, 20)]).splitlines()[2].replace("main", "spur")
    assert "spurs" in from_text(tmp_path, ncei_text(FIXES) + spur, "storm.csv").notes.warnings[0]
    assert (
        "gap of 72 hours"
        in from_text(tmp_path, hurdat_text([FIXES[0], (72, *FIXES[1][1:])])).notes.warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HURDAT.rsplit("\n", 2)[0], "row 1: it promises 2 fixes, but 1"),
        (HURDAT[:-20], "row 3.*cut short"),
        (HURDAT.partition("\n")[2], "row 1: HURDAT2 starts with a header"),
        (HURDAT.replace("25.5N", "25.5"), "row 3: '25.5' is not a latitude"),
        (HURDAT.replace("91.0W", "91.0E"), "rows 2 and 3: the storm moves"),
        (HURDAT.replace("0600", "0000"), "row 3: it has the same time as row 2"),
        (HURDAT.replace("0600", "2500"), "row 3.*not a date"),
        (HURDAT.replace("20010901, 06", "20210901, 06"), "limit of a year"),
        (HURDAT.replace("W, 90,", "W, 9O,"), "row 2: the wind is '9O'"),
        (atcf_row() + atcf_row("2001090106", radii="34, NEQ, 80"), "row 2.*cut short"),
        (atcf_row() + "#REF!" + atcf_row()[2:], "row 2"),
        (atcf_row(wind=0), "no wind speed"),
        (atcf_row(radii="43, NEQ, 1, 1, 1, 1"), "not for 43"),
        (ncei_text(FIXES)[:-20], "row 4.*cut short"),
        (ncei_text(FIXES).replace(",100,2,", ",lots,2,"), "row 4, column 'USA_WIND'"),
        (ncei_text(FIXES).replace("25.5,-91.0", "-91.0,25.5"), "row 4, column 'LAT'.*swapped"),
        (ncei_text([]), "no fixes"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)


@pytest.mark.parametrize("name", FORMATS)
@given(st.floats(0, 1), st.integers(0, 12), st.text(',\n -.09NW"x', max_size=3))
def test_any_damage_gives_an_input_error_or_a_sound_storm(tmp_path, name, where, cut, insert):
    text = FORMATS[name](FIXES)
    at = int(where * len(text))
    with contextlib.suppress(InputError):
        storm = from_text(tmp_path, text[:at] + insert + text[at + cut :], name)
        winds = storm.swath.peak_wind_kt(grid_network(3, -91, 25, 0.5).nodes[["lon", "lat"]].to_numpy())
        assert ((winds >= 0) & (winds <= storm.track.wind_kt.max() + 1e-9)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"column": "a"},
        {"width_m": 5},
        {"unit": "mph"},
        {"measure": "depth"},
        {"intensity": 1},
        {"threshold": 20},
        {"storm": "rita"},
    ],
)
def test_options_that_do_not_fit_a_storm(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read_hazard(IKE, **options)


def test_crs_is_not_ignored_in_silence():
    assert "`crs` was not used" in read_hazard(IKE, crs="EPSG:32615").notes.warnings[0]
