"""Optional columns of a table of bridges, and a record of the values that were stood in for."""

import math

import numpy as np
import pandas as pd

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import describe_range
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes


class BridgeColumns:
    """A column that is absent reads as empty."""

    def __init__(self, bridges: pd.DataFrame, notes: Notes) -> None:
        self.bridges, self.notes, self.count = bridges.reset_index(drop=True), notes, len(bridges)
        self.assumed = pd.Series("", self.bridges.index, dtype="str")

    def text(self, name: str) -> pd.Series:
        if name not in self.bridges:
            return pd.Series("", self.bridges.index, dtype="str")
        return self.bridges[name].astype("string").fillna("").astype("str").str.strip()

    def numbers(self, name: str, low: float = 0, high: float = math.inf, *, above: bool = False) -> Floats:
        if name not in self.bridges:
            return np.full(self.count, np.nan)
        cells = self.bridges[name]
        is_filled = cells.notna().to_numpy()
        if cells.dtype != np.float64:
            cells = pd.to_numeric(self.text(name).replace({"True": "1", "False": "0"}), errors="coerce")
        numbers: Floats = cells.to_numpy(dtype=float)
        valid = np.isfinite(numbers) & (numbers > low if above else numbers >= low) & (numbers <= high)
        self.refuse(name, is_filled & ~valid, f"a number{describe_range(low, high, above=above)}")
        return numbers

    def refuse(self, name: str, invalid: Bools, wanted: str) -> None:
        """Stop at the first filled cell among `invalid`."""
        if not invalid.any():
            return
        text = self.text(name)
        for row in np.flatnonzero(invalid & (text != "").to_numpy())[:1]:
            bridge = self.text("bridge_id")[row] or row + 1
            raise InputError(f"Bridge {bridge}: {name} must be {wanted}, or empty; not {text[row]!r}.")

    def stand_in(self, name: str, rows: Bools, instead: str) -> None:
        if rows.any():
            self.notes.assume(
                f"Bridges with no {name}: {rows.sum():,} of {self.count:,}. {instead}", f"stand_in_{name}"
            )
            self.assumed = self.assumed.mask(rows, (self.assumed + f", {name}").str.removeprefix(", "))
