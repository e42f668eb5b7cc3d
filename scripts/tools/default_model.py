"""Fit the default deterioration model to inventories with ages and ratings, and store it in the package.

python -m scripts.tools.default_model ../shared/data/nbi/AZ19.txt.gz ../shared/data/nbi/NE_infobridge.csv.gz
"""

import dataclasses
import sys
from pathlib import Path

from netrisk.bridges import Deterioration, fit_deterioration, read_inspections
from netrisk.bridges.deterioration.model import model_json

TARGET = Path(__file__).resolve().parents[2] / "netrisk/bridges/deterioration/default_model.json"


def default_model(arizona: Path, nebraska: Path) -> Deterioration:
    inspections = read_inspections(arizona, nebraska)
    model = fit_deterioration(inspections).model
    basis = (
        f"The default, fitted to the age and lowest rating of {len(inspections.records):,} bridges and "
        "culverts in the National Bridge Inventory of Arizona and Nebraska. They are survivors, and had "
        "repairs that the inventory does not show, so it is optimistic for a neglected bridge or a harsher "
        "climate."
    )
    return dataclasses.replace(model, basis=basis)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    TARGET.write_text(model_json(default_model(*map(Path, sys.argv[1:]))), encoding="utf-8")
