import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges import Fragility, forecast, read_bridges, read_fragility
from netrisk.bridges.fragility import bridge_curves
from scripts.validation.fragility import fragility_checks

PHI = NormalDist().cdf
QUAKE = {"pga_g": 0.4, "sa03_g": 0.9, "sa10_g": 0.43}
GIRDER = {
    "bridge_id": "a", "material_code": 5, "design_code": 1, "year_built": 1968, "spans": 3, "max_span_m": 23,
    "skew_deg": 32, "state_code": "47",
}  # fmt: skip


def curves(levels=QUAKE, notes=None, options=None, year=None, forecast=None, **changes):
    bridge, fragility = pd.DataFrame([GIRDER | changes]), Fragility(**options or {})
    return bridge_curves(bridge, levels, notes or Notes(), fragility=fragility, year=year, forecast=forecast)


def chances(levels=QUAKE, **arguments):
    values = {name: np.full((1, 1), float(level)) for name, level in levels.items()}
    return curves(levels, **arguments).exceedance(values)[0, 0]


def by_hand(factor=1.0):
    k = math.sqrt(math.sin(math.radians(58))) * 1.125
    return np.array([PHI(math.log(0.43 / (m * factor)) / 0.6) for m in (0.25, 0.35 * k, 0.45 * k, 0.7 * k)])


def test_skewed_girder_by_hand():
    assert chances() == pytest.approx(by_hand())
    assert chances(year=2043) == pytest.approx(by_hand(1 - 1.616e-5 * 75**2.234))
    assert chances(year=2400) == pytest.approx(by_hand(0.5))
    assert chances(year=2043, year_rebuilt=2043) == pytest.approx(by_hand())
    assert chances(scour_depth_m=9) == pytest.approx(by_hand(0.75))
    assert chances(retrofit=0.5)[3] == pytest.approx(by_hand(1.725)[3])


def test_shape_factor_moves_only_slight_damage():
    plain, peaked = chances(spans=1), chances(QUAKE | {"sa03_g": 2.1}, spans=1)
    assert peaked[0] == pytest.approx(PHI(math.log(0.43 / (0.8 * 2.5 * 0.43 / 2.1)) / 0.6))
    assert peaked[1:] == pytest.approx(plain[1:])
    assert chances(QUAKE | {"sa03_g": 2.1}) == pytest.approx(chances())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"state_code": "06"}, "HWB18"),
        ({"state_code": "06", "year_built": 1975}, "HWB19"),
        ({"year_built": 1989}, "HWB17"),
        ({"max_span_m": 151}, "HWB1"),
        ({"material_code": 2, "design_code": 5, "state_code": "06"}, "HWB8"),
        ({"material_code": 2, "design_code": 5}, "HWB10"),
        ({"material_code": 3, "max_span_m": 6, "length_m": 18}, "HWB24"),
        ({"material_code": 3, "max_span_m": 18, "length_m": 54}, "HWB12"),
        ({"material_code": 7}, "HWB28"),
        ({"hazus_class": "hwb9"}, "HWB9"),
    ],
)
def test_classes(changes, expected):
    assert curves(**changes).table["hazus_class"].tolist() == [expected]


def test_unknown_bridge_is_weak_and_reported():
    notes = Notes()
    table = curves(notes=notes, **dict.fromkeys(GIRDER, np.nan)).table
    assert table["hazus_class"][0] == "HWB5"
    assert "year_built" in table["assumed"][0]
    assert any("no skew_deg: 1 of 1" in line for line in notes.assumptions)
    assert curves().table["assumed"][0] == ""


def test_measures_combine_as_independent_and_start_at_zero():
    parts = [QUAKE, {"depth_m": 3}, {"wind_kt": 130}]
    together = parts[0] | parts[1] | parts[2]
    assert chances(together) == pytest.approx(1 - np.prod([1 - chances(part) for part in parts], axis=0))
    assert not chances(dict.fromkeys(together, 0)).any()
    rng = np.random.default_rng(0)
    values = {name: level * rng.lognormal(0, 2, (500, 1)) for name, level in together.items()}
    assert (np.diff(curves(together, skew_deg=80).exceedance(values)) <= 1e-15).all()


def test_pile_collapse_against_sampling():
    rng, count = np.random.default_rng(1), 1_000_000
    resistance, load = (
        rng.lognormal(-math.log(1 + cov**2) / 2, math.sqrt(math.log(1 + cov**2)), count)
        for cov in (0.21, 0.3)
    )
    velocity = 2 ** (2 / 3) * 0.002**0.5 / 0.035
    scour = 48 / (1 / 500 + 48 / (0.18 * (velocity * 1.2e6) ** 0.635)) / 1000
    stood, stands = (
        resistance * math.pi * (32 * 1.2 * (5 - z) + 360 * 0.36) > 444 * load for z in (0, scour)
    )
    assert chances({"depth_m": 2}, deck_height_m=100)[3] == pytest.approx(1 - stands[stood].mean(), abs=0.001)


def test_scour_code_and_climate():
    critical, unknown, stable, dry = (chances({"depth_m": 1}, scour_code=c)[3] for c in ("3", "U", "8", "N"))
    assert critical == unknown > stable > dry
    assert chances({"depth_m": 2}, options={"flow_factor": 2}) == pytest.approx(
        chances({"depth_m": 2 * 2**0.6})
    )


@pytest.mark.parametrize(
    "name",
    [
        *("ageing_rate", "ageing_exponent", "ageing_floor", "retrofit_gains", "scour_loss", "deck_height_m"),
        *("deck_ratios", "manning_n", "channel_slope", "flood_hours", "scour_rate_mm_h", "pile_diameter_m"),
        *("pile_length_m", "pile_friction_kpa", "pile_bearing_kpa", "pile_load_kn", "critical_pile_share"),
        "wind_medians_kt",
    ],
)
def test_each_option_matters(name):
    levels, case = QUAKE | {"depth_m": 3, "wind_kt": 110}, {"year": 2050, "retrofit": 1, "scour_depth_m": 1}
    changed = {name: (1.6 * np.array(getattr(Fragility(), name))).tolist()}
    assert np.abs(chances(levels, options=changed, **case) - chances(levels, **case)).max() > 1e-4


def test_condition_replaces_age():
    listed = pd.DataFrame([GIRDER | {"state": 1, "inspection_year": 2020}])
    future = forecast(listed, years=30, samples=50, workers=1)
    shares = future.bridge_years.filter(like="p_state_").iloc[-1].to_numpy()
    expected = sum(p * by_hand(1 - 0.05 * state) for state, p in enumerate(shares))
    assert chances(forecast=future, year=2050) == pytest.approx(expected)
    assert chances(forecast=future) == pytest.approx(by_hand(0.95))
    assert chances(forecast=future, year=2050, options={"condition_factors": [1] * 6}) == pytest.approx(
        by_hand()
    )
    assert chances(forecast=future, year=2050, bridge_id="other") == pytest.approx(chances(year=2050))
    with pytest.raises(InputError, match="year"):
        chances(forecast=future, year=2051)
    with pytest.raises(InputError, match="6 states"):
        chances(forecast=future, options={"condition_factors": [1, 0.5]})


def test_most_particular_curve_wins(tmp_path):
    entries = [('ids = ["a"]', 0.1), ('classes = ["HWB17"]', 0.2), ("", 0.3)]
    text = "".join(
        f'[[curves]]\nmeasure = "intensity"\n{who}\nmedians = [{m}, 1, 2, 3]\n' for who, m in entries
    )
    (path := tmp_path / "own.toml").write_text(text)
    bridges, notes = pd.DataFrame([GIRDER, GIRDER | {"bridge_id": "b"}, {"bridge_id": "c"}]), Notes()
    own = bridge_curves(bridges, ["intensity"], notes, fragility=read_fragility(path))
    assert own.exceedance({"intensity": np.array([[0.1, 0.2, 0.3]])})[0, :, 0] == pytest.approx([0.5] * 3)
    assert "own.toml" in notes.inputs


def test_fitted_curve_against_regression():
    pairs = [[0.1, 0.5], [0.2, 1.4], [0.4, 2.1], [0.8, 6.0]]
    x, y = np.log(pairs).T
    line = stats.linregress(x, y)
    spread = math.sqrt(line.stderr**2 * len(x) * x.var() + 0.25**2 + 0.2**2)
    expected = [
        PHI((line.intercept + line.slope * math.log(0.4) - math.log(c)) / spread) for c in (1, 2.9, 4.6, 5)
    ]
    assert chances(options={"curves": [{"measure": "pga_g", "pairs": pairs}]}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        *("=", "colour = 1", "scour_loss = 1", "deck_ratios = [1, 2]", "curves = 3", "curves = [1]"),
        'curves = [{measure = "pga_g", medians = [4, 3, 2, 1]}]',
        'curves = [{measure = "pgv", medians = [1, 2, 3, 4]}]',
        'curves = [{measure = "pga_g", medians = [1, 2, 3, 4], classes = ["HWB29"]}]',
        'curves = [{measure = "pga_g", pairs = [[1, 3], [2, 2], [3, 1]]}]',
    ],
)
def test_bad_file(tmp_path, text):
    (path := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=r"bad\.toml"):
        read_fragility(path)


@pytest.mark.parametrize(
    "case", [{"retrofit": 2}, {"scour_depth_m": "deep"}, {"hazus_class": "x"}, {"levels": {"intensity": 1}}]
)
def test_bad_input(case):
    with pytest.raises(InputError, match=next(iter(case.get("levels", case)))):
        curves(**case)


def test_oregon_against_a_third_party(data):
    bridges = read_bridges(data / "nbi/OR_infobridge.csv").bridges
    theirs = pd.read_csv(data / "hazus/OR_bridge_classes.csv")
    theirs["bridge_id"] = theirs["Structure Number"].str.strip()
    both = bridges.join(bridge_curves(bridges, QUAKE, Notes()).table).merge(theirs, on="bridge_id")
    same = both["hazus_class"] == both["HWB Class"]
    assert (len(both), same.sum()) == (2772, 2748)
    other = both[~same]
    assert (other["NBI Class"] % 100 == 0).all()
    alike = both[same & (both["spans"] > 1) & both["skew_deg"].notna()]
    assert alike["median_complete_g"].to_numpy() == pytest.approx(alike["Complete"].to_numpy(), abs=0.001)


def test_alameda(data):
    path = data / "alameda/hwy_inventory.geojson.gz"
    inches = {"length_in": "StructureLength", "max_span_in": "MaxSpanLength", "width_in": "DeckWidth"}
    inventory = read_bridges(path, columns=inches)
    assert inventory.rejected.empty
    assert inventory.bridges.loc[0, ["width_m", "spans"]].tolist() == [23, 3]
    classes = bridge_curves(inventory.bridges, QUAKE, Notes()).table["hazus_class"]
    assert classes.tolist() == ["HWB10", "HWB18", "HWB28", "HWB28", "HWB3", "HWB3"]
    (doubt,) = read_bridges(path).notes.warnings
    assert all(f'columns={{"{ours}": "{theirs}"}}' in doubt for ours, theirs in inches.items())
    del inches["length_in"]
    (doubt,) = read_bridges(path, columns=inches).notes.warnings
    assert "longer than their spans" in doubt and not inventory.notes.warnings


def test_published_values():
    assert [check.case for check in fragility_checks() if not check.passed] == []
