"""Ship collisions: how often, how bad, and at what cost. After Dong (2016), chapter 10."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.keywords import given
from netrisk.bridges.fragility import Fragility
from netrisk.bridges.matching.linking import complete_inventory
from netrisk.hazards import Scenario, circle
from netrisk.io.values import as_text
from netrisk.network.model import Network
from netrisk.reliability.inputs import Inputs, random_input, sample_inputs

_SECONDS_A_YEAR, _METRES_A_SECOND = 365.25 * 86400, 1852 / 3600
_MEAN_AREA_M2, _AREA_TOPS_M2 = 1.63 * 2.87, (1.0, 10.0, 20.0)
_REPAIR_DAYS = np.array([(0, 2, 4), (2, 7, 12), (8, 14, 20), (14, 21, 28)])
_SPILL_TOPS = (500, 1e3, 1e4, 1e5, 1e6)
_SPILL_PRICES = np.array([480.4, 685.88, 814.84, 564.02, 316.01, 243.75])
# Tables 10.2 and 10.3: the mean and the coefficient of variation of a lognormal
_PRICES = {"repair_per_m2": (2160, 0.2), "downtime_per_day": (95_000, 0.3), "value_of_life": (4.65e6, 0.45)}
_PRICES |= {"injury_cost": (60_000, 0.45), "spill_price_factor": (1, 0.2)}
_MODEL_COVS = {"repair": 0.2, "downtime": 0.2, "spill": 0.2, "deaths": 0.3, "injuries": 0.3}


@dataclass(frozen=True)
class Ships:
    """A stream of like ships. Against another stream in one channel, the speed is negative."""

    _: KW_ONLY
    a_year: float
    speed_kt: float
    breadth_m: float
    length_m: float

    def __post_init__(self) -> None:
        for name in ("a_year", "breadth_m", "length_m"):
            check_number(name, getattr(self, name), 0)
        if not check_number("speed_kt", self.speed_kt):
            raise InputError("speed_kt must not be 0. For a fixed obstacle, give collision_rate a pier_m.")


def collision_rate(
    ships: Ships,
    others: Ships | None = None,
    *,
    width_m: float | None = None,
    length_m: float | None = None,
    angle_deg: float | None = None,
    pier_m: float | None = None,
    p_meeting: float = 1.0,
    causation: float = 3e-4,
) -> float:
    """The mean number of collisions a year, in one of three settings.

    Parameters
    ----------
    others, width_m, length_m
        Two streams share a channel.
    others, angle_deg
        Two streams cross.
    pier_m, width_m
        A pier so wide stands in a channel, across which the ships spread evenly.
    p_meeting, causation
        The share of the encounters left after other measures, and the chance of failing to avoid one.
    """
    setting = set(
        given(others=others, width_m=width_m, length_m=length_m, angle_deg=angle_deg, pier_m=pier_m)
    )
    chance = check_number("p_meeting", p_meeting, 0, 1) * check_number("causation", causation, 0, 1)
    width = 1.0 if width_m is None else check_number("width_m", width_m, 0, above=True)
    if setting == {"pier_m", "width_m"}:
        return chance * ships.a_year * min((check_number("pier_m", pier_m, 0) + ships.breadth_m) / width, 1)
    if others is None or setting not in ({"others", "width_m", "length_m"}, {"others", "angle_deg"}):
        raise InputError(
            "Give others with width_m and length_m, others with angle_deg, or pier_m with width_m."
        )
    one, two = ships.speed_kt * _METRES_A_SECOND, others.speed_kt * _METRES_A_SECOND
    if angle_deg is None:
        years = check_number("length_m", length_m, 0) * abs(1 / one - 1 / two) / _SECONDS_A_YEAR
        overlap = min((ships.breadth_m + others.breadth_m) / width, 1)
        return chance * ships.a_year * others.a_year * years * overlap
    angle, one, two = math.radians(check_number("angle_deg", angle_deg, 1, 179)), abs(one), abs(two)
    cosine = math.cos(angle)
    swept = others.breadth_m * abs(two - one * cosine) + ships.breadth_m * abs(one - two * cosine)
    seconds = (swept / math.sin(angle) + ships.length_m * two + others.length_m * one) / (one * two)
    return -chance * ships.a_year * math.expm1(-others.a_year * seconds / _SECONDS_A_YEAR)


def exceedances(areas_m2: Sequence[float], mean_area_m2: float) -> Floats:
    """Of the damaged area, which is the product of two exponential lengths."""
    root = 2 * np.sqrt(np.maximum(np.array(areas_m2) / mean_area_m2, 1e-300))
    return np.asarray(root * special.k1(root))


def collision_losses(*, inputs: Inputs | None = None, samples: int = 20_000, seed: int = 0) -> pd.DataFrame:
    """Draw the loss of one collision to the ship that is struck, by default in the source's US dollars.

    Parameters
    ----------
    inputs
        As in `sample_inputs`, to replace any of `penetration_m`, `damage_length_m`, `repair_per_m2`,
        `downtime_per_day`, `spill_gallons` (0), `spill_price_factor`, `deaths` (0.01), `value_of_life`,
        `injuries` (2) and `injury_cost`.

    Returns
    -------
    pandas.DataFrame
        For each sample the `area_m2`, its `state` from 1 to 4, each cost, and their sum, `loss`.
    """
    usual = {
        "penetration_m": random_input("exponential", mean=1.63),
        "damage_length_m": random_input("exponential", mean=2.87),
        "spill_gallons": 0,
        "deaths": 0.01,
        "injuries": 2,
    } | {name: random_input("lognormal", mean=mean, cov=cov) for name, (mean, cov) in _PRICES.items()}
    if unknown := set(inputs or {}) - set(usual):
        raise InputError(f"{min(unknown)!r} is no input. Use {', '.join(usual)}.")
    hidden = {
        f"{name} model": random_input("lognormal", mean=1, cov=cov) for name, cov in _MODEL_COVS.items()
    }
    hidden["spread"] = random_input("uniform", mean=0.5, cov=3**-0.5)
    drawn = sample_inputs({**usual, **(inputs or {}), **hidden}, samples, method="latin", seed=seed)
    if negative := [name for name in usual if (drawn[name] < 0).any()]:
        raise InputError(f"{negative[0]} must not be negative. Use a lognormal or a truncated normal input.")
    area = drawn["penetration_m"] * drawn["damage_length_m"]
    state, gallons = np.searchsorted(_AREA_TOPS_M2, area), drawn["spill_gallons"]
    low, mode, _ = _REPAIR_DAYS[state].T  # the triangles are symmetric
    away = 2 * drawn["spread"] - 1
    days = mode + (mode - low) * np.sign(away) * (1 - np.sqrt(np.maximum(1 - np.abs(away), 0)))
    costs = {
        "repair": area * drawn["repair_per_m2"],
        "downtime": days * drawn["downtime_per_day"],
        "spill": gallons * _SPILL_PRICES[np.searchsorted(_SPILL_TOPS, gallons)] * drawn["spill_price_factor"],
        "deaths": drawn["deaths"] * drawn["value_of_life"],
        "injuries": drawn["injuries"] * drawn["injury_cost"],
    }
    priced = {f"{name}_cost": cost * drawn[f"{name} model"] for name, cost in costs.items()}
    return pd.DataFrame({"area_m2": area, "state": state + 1, **priced, "loss": sum(priced.values())})


def ship_strike(
    network: Network,
    bridge_id: object,
    *,
    annual_rate: float,
    areas_m2: Sequence[float] = (0.0, *_AREA_TOPS_M2),
    mean_area_m2: float = _MEAN_AREA_M2,
) -> tuple[Scenario, Fragility]:
    """A ship striking one bridge, as a scenario, and a fragility that serves for strikes on others too.

    Parameters
    ----------
    areas_m2, mean_area_m2
        The damaged areas at which slight, moderate, extensive and complete damage begin, and the mean area
        in a strike. The defaults are the source's for a ship's hull: replace them with figures for your pier.
    """
    areas = [check_number("An area", area, 0) for area in areas_m2]
    if len(areas) != 4 or areas != sorted(areas):
        raise InputError("areas_m2 needs four rising areas, from slight to complete damage.")
    bridges, name = complete_inventory(network, network.notes.merged()).bridges, str(bridge_id)
    struck = []
    if bridges is not None:
        struck = bridges.loc[as_text(bridges["bridge_id"]) == name, ["lon", "lat"]].dropna().to_numpy()
    if not len(struck):
        raise InputError(f"The network has no bridge {name!r} with a position. Add it with add_bridges.")
    hazard = replace(circle(*struck[0], radius_m=0.5), name=f"A ship striking bridge {name}")
    chances = exceedances(areas, check_number("mean_area_m2", mean_area_m2, 0, above=True))
    hazard.notes.assume(
        "A strike brings slight to complete damage with chances of "
        f"{', '.join(f'{each:.2g}' for each in chances)}, from a model of damaged area that was made for "
        "ships' hulls.",
        "ship_strike",
    )
    # The hazard's intensity is 1, so these medians give those chances to whichever bridge is struck.
    medians = np.exp(-special.ndtri(np.clip(chances, 1e-15, 1 - 1e-15)))
    fragility = Fragility(curves=[{"measure": "intensity", "medians": medians.tolist(), "dispersion": 1.0}])
    return Scenario(hazard, annual_rate), fragility
