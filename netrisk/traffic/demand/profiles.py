"""How demand rises and falls from hour to hour."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.files import PathLike, as_path
from netrisk.io.table import Table
from netrisk.io.tabular import read_table

Profile: TypeAlias = PathLike | pd.DataFrame | Sequence[float] | Floats

# Our own shape, not a measurement: the percentage of a day's trips in each hour from midnight.
WEEKDAY_PERCENT = (
    *(0.8, 0.5, 0.4, 0.4, 0.8, 2.2, 5.0, 7.6, 7.0, 5.2, 4.8, 5.1),
    *(5.5, 5.5, 5.9, 7.0, 7.8, 8.0, 6.2, 4.5, 3.5, 2.9, 2.1, 1.3),
)
DAYTIME_SHARE = sum(WEEKDAY_PERCENT[7:19]) / 12 / sum(WEEKDAY_PERCENT)
_FACTOR_NAMES = ("factor", "multiplier")


def is_weekday(profile: Profile | None) -> bool:
    return isinstance(profile, str) and profile.lower() == "weekday"


def hourly_factors(profile: Profile | None, notes: Notes) -> Floats:
    """What the trips are multiplied by in each hour of the run."""
    if profile is None:
        return np.ones(1)
    if is_weekday(profile):
        factors = 24 * np.array(WEEKDAY_PERCENT) / sum(WEEKDAY_PERCENT)
        notes.assume(
            "Demand follows an assumed weekday from midnight, with a mean of 1 and peaks of "
            f"{factors[7]:.1f} at 7:00 and {factors[17]:.1f} at 17:00.",
            "weekday",
        )
    elif isinstance(profile, str) and not Path(profile).suffix and not as_path(profile).exists():
        raise InputError(
            f"<<profile>> {profile!r} is not known. Give weekday, or a table of hour and factor."
        )
    elif isinstance(profile, Sequence | np.ndarray | pd.Series) and not isinstance(profile, str):
        rows = pd.DataFrame({"factor": list(profile)}, index=range(1, len(profile) + 1))
        factors = Table(rows, "The profile").numbers("factor", 0)
    else:
        factors = _factors_by_hour(read_table(profile, notes, expect=("hour", *_FACTOR_NAMES)), notes)
    if not factors.any():
        raise InputError("The profile has no factor above 0. Give one for each hour, such as 0.5, 1, 0.5.")
    notes.parameters["profile"] = factors.tolist()
    return np.asarray(factors)


def _factors_by_hour(table: Table, notes: Notes) -> Floats:
    factors, column = table.numbers(table.require(*_FACTOR_NAMES), 0), table.require("hour")
    if not len(factors):
        return factors
    on_the_hour = table.text(column).str.replace(r"^(\d+)(:00){1,2}$", r"\1", regex=True)
    hours = Table(on_the_hour.to_frame(), table.source, table.separator).numbers(column, 0)
    table.refuse(hours % 1 != 0, column, "must be a whole hour.")
    table.refuse(pd.Index(hours).duplicated(), column, "is there twice. Give each hour one row.")
    after_gap = ~np.isin(hours - 1, hours) & (hours > hours.min())
    table.refuse(after_gap, column, "follows an hour that has no row. Give every hour, with 0 for no trips.")
    if hours.min() > 0:
        notes.assume(f"The run starts at hour {hours.min():g}, the first of the profile.", "first_hour")
    return np.asarray(factors[np.argsort(hours)])
