"""Wind fragility, which is assumed."""

import numpy as np

from netrisk.bridges.fragility.curves import CurveBuilder, Mode

_WIND_DISPERSION = 0.2


def wind_mode(builder: CurveBuilder) -> Mode:
    own, rest = builder.own(["wind_kt"])
    medians = np.array(builder.options.wind_medians_kt, dtype=float)
    if rest.any():
        builder.notes.assume(
            f"Wind fragility is assumed, with medians of {', '.join(f'{m:g}' for m in medians)} "
            "knots. Give your own with <<fragility>>.",
            "wind_fragility",
        )
    return builder.listed(builder.filled(own, rest, "wind_kt", medians, _WIND_DISPERSION), "kt")
