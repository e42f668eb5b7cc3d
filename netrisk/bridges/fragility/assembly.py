"""`bridge_curves`: choose each bridge's curves for the measures that a hazard gives."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import pandas as pd

from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.measures import Measure, measure_columns, measures_in
from netrisk._core.notes import Notes
from netrisk._core.options import YEAR
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility.columns import BridgeColumns
from netrisk.bridges.fragility.curves import BridgeCurves, CurveBuilder, Mode
from netrisk.bridges.fragility.flood import flood_mode
from netrisk.bridges.fragility.options import Fragility
from netrisk.bridges.fragility.seismic import seismic_mode
from netrisk.bridges.fragility.wind import wind_mode


class FragilityModel(NamedTuple):
    """The default curves of a measure. Only one that `ages` minds the year, condition and retrofits."""

    mode: Callable[[CurveBuilder], Mode]
    is_calibrated: bool = False
    ages: bool = False


# By the name of the measure. One that is not here takes the user's own curves alone.
FRAGILITY_MODELS = {
    "shaking": FragilityModel(seismic_mode, is_calibrated=True, ages=True),
    "depth": FragilityModel(flood_mode),
    "wind": FragilityModel(wind_mode),
}


def fragility_models(columns: Collection[str]) -> list[FragilityModel]:
    return [FRAGILITY_MODELS[each.name] for each in measures_in(columns) if each.name in FRAGILITY_MODELS]


def minds_age(columns: Collection[str]) -> bool:
    return any(model.ages for model in fragility_models(columns))


def bridge_curves(
    bridges: pd.DataFrame,
    measures: Collection[str],
    notes: Notes,
    *,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: ConditionForecast | None = None,
) -> BridgeCurves:
    """Fragility curves for each row of `bridges`, against `measures`.

    Without `year`, bridges are as built; or with a `forecast`, in the condition of its first year.
    """
    options = Fragility() if fragility is None else fragility
    if not isinstance(options, Fragility):
        raise InputError("fragility must be a Fragility, such as read_fragility returns.")
    if not [check_choice("A measure", measure, measure_columns()) for measure in measures]:
        raise InputError("The hazard gives no measure of intensity that damages a bridge.")
    year = YEAR.optional(year)
    for name, digest in options.notes.inputs.items():
        notes.add_input(name, digest)
    builder = CurveBuilder(BridgeColumns(bridges, notes), options, year, forecast)
    if not minds_age(measures) and (year is not None or forecast is not None):
        notes.warn(
            "Age and condition change only seismic fragility, so they have no effect on this hazard.",
            "age_unused",
        )
    modes = [_mode(builder, measure) for measure in reversed(measures_in(measures))]
    if unused := sorted({curve.measure for curve in builder.curves} - set(measures)):
        notes.warn(
            f"Your curves for {', '.join(unused)} are not used: the hazard does not give that.",
            "curves_unused",
        )
    table = pd.DataFrame(builder.table | {"assumed": builder.columns.assumed})
    return BridgeCurves(table.set_axis(bridges.index), modes)


def _mode(builder: CurveBuilder, measure: Measure) -> Mode:
    if measure.name in FRAGILITY_MODELS:
        return FRAGILITY_MODELS[measure.name].mode(builder)
    own, rest = builder.own(measure.columns)
    if rest.any():
        raise InputError(
            f"{rest.sum():,} bridges have no curve for this hazard's {measure.name}, and there is no "
            f'default. Give <<fragility>> a curve with measure = "{measure.column}".'
        )
    return builder.listed(own, measure.column)
