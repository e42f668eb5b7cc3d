"""Hazus highway-bridge classes, and the factors on their medians."""

from importlib.resources import files

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk.bridges.fragility.columns import BridgeColumns

CREDIT = "Bridge fragility: FEMA Hazus 5.1, as tabulated by the NHERI SimCenter (BSD-3-Clause)."
CLASSES = tuple(f"HWB{number}" for number in range(1, 29))
DISPERSION = 0.6
ASSUMED_SKEW = 30
_SHAPED = (3, 4, 10, 11, 15, 16, 22, 23, 26, 27)
# K3D = 1 + A / (spans - B), as (A, B): classes.
_ARCHING = {
    (0.25, 1): (1, 2, 5, 6, 7, 14, 17, 18, 19),
    (0.33, 0): (8, 10, 20, 22),
    (0.33, 1): (9, 11, 16, 21, 23),
    (0.09, 1): (12, 13),
    (0.05, 0): (15,),
    (0.20, 1): (24, 25),
    (0.10, 0): (26, 27),
}


def classify(columns: BridgeColumns) -> pd.Series:
    """Each bridge's class: the user's own, or else that of its type, spans, year and state."""
    own = columns.text("hazus_class").str.upper()
    columns.refuse("hazus_class", ~own.isin(CLASSES).to_numpy(), "one of HWB1 to HWB28")
    derived = (own == "").to_numpy()
    kind = 100 * columns.numbers("material_code") + columns.numbers("design_code")
    built, span, spans = (columns.numbers(name) for name in ("year_built", "max_span_m", "spans"))
    state = columns.text("state_code").str.upper()
    california = state.isin(["06", "6", "6.0", "CA", "CALIFORNIA"]).to_numpy()
    seismic, short = built >= np.where(california, 1975, 1990), columns.numbers("length_m") < 20

    def among(first: int, last: int) -> Bools:
        return (kind >= first) & (kind <= last)

    def era(elsewhere: int, in_california: int, designed: int) -> Floats:
        return np.where(seismic, designed, np.where(california, in_california, elsewhere))

    rules = [
        (span > 150, era(1, 1, 2)),
        (spans == 1, era(3, 3, 4)),
        (among(101, 106) | np.isnan(kind), era(5, 6, 7)),
        (among(205, 206) & california, era(8, 8, 9)),
        (among(201, 206), era(10, 10, 11)),
        (among(301, 306), np.where(short, era(24, 25, 14), era(12, 13, 14))),
        (among(402, 410), np.where(short, era(26, 27, 16), era(15, 15, 16))),
        (among(501, 506), era(17, 18, 19)),
        (among(605, 606) & california, era(20, 20, 21)),
        (among(601, 607), era(22, 22, 23)),
    ]
    numbers = np.select([rule for rule, _ in rules], [number for _, number in rules], 28)
    for name, missing, instead in (
        ("material or design", np.isnan(kind) & (numbers > 4), "They take the weakest class of their era."),
        ("year_built", np.isnan(built), "They were not designed for earthquakes."),
        ("max_span_m", np.isnan(span), "Their longest span is from 20 to 150 m."),
        ("state_code", (state == "").to_numpy(), "They follow the US rules outside California."),
    ):
        columns.stand_in(name, missing & derived, instead)
    return own.mask(derived, pd.Series([f"HWB{number}" for number in numbers], dtype="str"))


def standard_curves(
    columns: BridgeColumns, classes: pd.Series, used: Bools
) -> tuple[Floats, Bools, dict[str, Floats]]:
    """Medians of Sa(1.0 s) with the skew and 3-D factors, where the shape factor applies, and the factors."""
    with files(__package__).joinpath("hazus_medians.csv").open(encoding="utf-8") as file:
        medians = pd.read_csv(file, comment="#", index_col=0).loc[classes].to_numpy(copy=True)
    numbers = classes.str.removeprefix("HWB").astype(int).to_numpy()
    spans, skew = columns.numbers("spans"), columns.numbers("skew_deg", 0, 90)
    columns.stand_in("spans", np.isnan(spans) & used, "They have many, and no gain from 3-D arching.")
    columns.stand_in("skew_deg", np.isnan(skew) & used, f"They are skewed by {ASSUMED_SKEW} degrees.")
    # At 90 degrees the formula would leave no strength at all.
    k_skew = np.sqrt(np.cos(np.radians(np.minimum(np.nan_to_num(skew, nan=ASSUMED_SKEW), 89))))
    k_3d = np.ones(columns.count)
    for (a, b), members in _ARCHING.items():
        rows = np.isin(numbers, members) & (spans > 1)
        k_3d[rows] = 1 + a / (spans[rows] - b)
    medians[:, 1:] *= (k_skew * k_3d)[:, None]
    factors = {"k_skew": np.where(used, k_skew, np.nan), "k_3d": np.where(used, k_3d, np.nan)}
    return medians, np.isin(numbers, _SHAPED) & used, factors
