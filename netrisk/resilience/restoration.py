"""How a damaged bridge comes back into service."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.fragility.curves import STATES
from netrisk.io.files import PathLike
from netrisk.io.table import Table
from netrisk.io.tabular import read_table

# Dong's service levels. Above each functionality, a bridge gains another quarter of its capacity.
THRESHOLDS = np.array([0.1, 0.4, 0.6, 0.9])
OPEN = len(THRESHOLDS)
SHAPES = ("normal", "linear", "trigonometric", "exponential", "step")
_DECAY = np.log(200)
_COLUMNS = ("damage_state", "days", "shape", "sd_days", "residual", "delay_days", "low_days", "high_days")
_ALIASES = {"days": "mean_days", "sd_days": "sigma_days"}
_MOST_DAYS = 36_500
_HAZUS = {"damage_state": STATES, "days": (0.6, 2.5, 75, 230)}
PRESETS = {
    "hazus": _HAZUS | {"sd_days": (0.6, 2.7, 42, 110)},
    "dong": _HAZUS
    | {"sd_days": (0.6, 2.5, 42, 110.4), "low_days": (0.2, 1, 30, 120), "high_days": (1, 5, 120, 360)},
}


@dataclass(frozen=True)
class RestorationCurve:
    """The functionality of a bridge in one damage state, by days from the start of its repair.

    `days` is the mean of a normal curve, and the end of any other. Each event stretches the curve, so that
    this follows a triangular distribution from `low_days` to `high_days`. Repairs wait for `delay_days`.
    """

    shape: str
    days: float
    sd_days: float
    residual: float
    delay_days: float
    low_days: float
    high_days: float

    def functionality(self, days: Floats) -> Floats:
        done = np.clip(days / self.days, 0, 1)
        match self.shape:
            case "normal":
                left = ndtr((self.days - np.maximum(days, 0)) / self.sd_days)
            case "linear":
                left = 1 - done
            case "trigonometric":
                left = (1 + np.cos(np.pi * done)) / 2
            case "exponential":
                left = np.exp(-_DECAY * done) * (done < 1)
            case _:
                left = done < 1
        return np.asarray(1 - (1 - self.residual) * left)

    def days_to_levels(self) -> Floats:
        """When it passes each of `THRESHOLDS`; minus infinity for those that it starts above."""
        waited_for = self.functionality(np.zeros(1)) <= THRESHOLDS
        left = (1 - THRESHOLDS[waited_for]) / (1 - self.residual)
        match self.shape:
            case "normal":
                done = 1 - ndtri(left) * self.sd_days / self.days
            case "linear":
                done = 1 - left
            case "trigonometric":
                done = np.arccos(np.minimum(2 * left - 1, 1)) / np.pi
            case "exponential":
                done = -np.log(left) / _DECAY
            case _:
                done = np.ones(len(left))
        return np.concatenate([np.full(OPEN - len(left), -np.inf), np.fmax(done * self.days, 0)])

    def resilience(self, horizon: float, start: Floats, stretch: Floats) -> Floats:
        """Dong's equation 3.6: the mean functionality until the horizon, for repairs that `start` then."""
        days = np.linspace(0, self.days + 8 * self.sd_days, 4001)
        lost = np.append(0, np.cumsum(1 - self.functionality((days[1:] + days[:-1]) / 2))) * days[1]
        waiting = np.minimum(start, horizon) * (1 - self.functionality(np.zeros(1)))
        working = stretch * np.interp((horizon - start) / stretch, days, lost)
        return np.asarray(1 - (waiting + working) / horizon)

    def stretches(self, random: np.random.Generator, count: int) -> Floats:
        if self.low_days == self.high_days:
            return np.ones(count)
        return random.triangular(self.low_days, self.days, self.high_days, count) / self.days


def read_restoration(source: PathLike | pd.DataFrame, notes: Notes) -> list[RestorationCurve]:
    """A curve for each damage state, from a preset's name or a table."""
    if isinstance(source, str) and source in PRESETS:
        notes.assume(
            f"Bridges are repaired along the '{source}' curves, made for earthquakes in the US: typically "
            "0.6, 2.5, 75 and 230 days from slight to complete damage. Give your own with <<restoration>>.",
            "restoration",
        )
        source = pd.DataFrame(PRESETS[source])
    elif isinstance(source, str) and "." not in source:
        raise InputError(f"'{source}' is neither a table nor one of the presets {', '.join(PRESETS)}.")
    table = read_table(source, notes, expect=_COLUMNS)
    column = table.require("damage_state", "state")
    names = table.text(column).str.lower().replace("major", "extensive")
    table.refuse(~names.isin(STATES).to_numpy(), column, f"must be one of {', '.join(STATES)}.")
    table.refuse(names.duplicated().to_numpy(), column, "has two rows. Keep one.")
    if missing := [state for state in STATES if state not in set(names)]:
        raise InputError(f"{table.source} needs a row for {' and '.join(missing)} damage.")
    known = {column, *map(table.find, [*_COLUMNS, *_ALIASES.values()])}
    if unread := [name for name in table.frame.columns if name not in known]:
        notes.warn(
            f"{table.source}: left out {', '.join(unread)}. A curve has {', '.join(_COLUMNS[1:])}.",
            "unread_column",
        )
    curves = dict(zip(names, _curves(table), strict=True))
    return [curves[state] for state in STATES]


def _curves(table: Table) -> list[RestorationCurve]:
    column = table.require("days", _ALIASES["days"])
    days = table.numbers(column, 0, _MOST_DAYS)
    table.refuse(days == 0, column, "must be above 0.")

    def optional(name: str, default: Floats | float, most: float = _MOST_DAYS) -> Floats:
        found = table.find(name, _ALIASES.get(name, name))
        given = table.numbers(found, 0, most, allow_empty=True) if found else np.full(len(days), np.nan)
        return np.where(np.isnan(given), default, given)

    spread, low, high = optional("sd_days", 0), optional("low_days", days), optional("high_days", days)
    table.refuse((low > days) | (high < days), column, "must lie between low_days and high_days.")
    shape = np.where(spread > 0, "normal", "linear")
    if found := table.find("shape"):
        text = table.text(found).str.lower().to_numpy(str)
        shape = np.where(text == "", shape, text)
        table.refuse(~np.isin(shape, SHAPES), found, f"must be one of {', '.join(SHAPES)}.")
        table.refuse((shape == "normal") & (spread == 0), found, "needs sd_days above 0.")
        table.refuse((shape != "normal") & (spread > 0), found, "takes no sd_days. Leave that empty.")
    residual, delay = optional("residual", 0, 1), optional("delay_days", 0)
    numbers = np.column_stack([days, spread, residual, delay, low, high])
    return [RestorationCurve(str(name), *row) for name, row in zip(shape, numbers.tolist(), strict=True)]


@dataclass(frozen=True)
class Repairs:
    """The work after one event, by bridge: the days of work to each service level, and the earliest start."""

    to_levels: Floats
    earliest: Floats

    @property
    def work_days(self) -> Floats:
        return np.maximum(self.to_levels[:, -1], 0)

    @property
    def needed(self) -> list[int]:
        return np.flatnonzero(self.to_levels[:, -1] >= 0).tolist()

    def starts(self, order: Iterable[int], crews: int | None) -> Floats:
        """A crew takes the next bridge of the order, and stays until it is open."""
        start, work = self.earliest.copy(), self.work_days
        if crews is not None:
            free = [0.0] * min(crews, len(start))
            for bridge in order:
                start[bridge] = max(start[bridge], free[0])
                heapq.heapreplace(free, start[bridge] + work[bridge])
        return start
