"""A scenario earthquake from the user's options: its median shaking, its scatter and its aftershock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import shapely

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_number
from netrisk._core.errors import InputError, NoOverlapError
from netrisk._core.geodesy import centre_of, distance_m, near_meridian
from netrisk._core.measures import SHAKING
from netrisk._core.notes import Notes
from netrisk.hazards.earthquakes.boore import boore_2014
from netrisk.hazards.earthquakes.campbell import BASIN_DEPTH_KM, campbell_bozorgnia_2008
from netrisk.hazards.earthquakes.correlation import CorrelatedField
from netrisk.hazards.earthquakes.ground_motion import Motion, MotionInputs, graizer_kalkan_2007
from netrisk.hazards.earthquakes.rupture import Rupture
from netrisk.hazards.earthquakes.shaking import Shaking
from netrisk.hazards.earthquakes.vs30 import Soil, read_soil
from netrisk.hazards.footprints import Outline, Surroundings
from netrisk.hazards.model import Hazard, SiteValues, record_options
from netrisk.hazards.shapes import check_position
from netrisk.hazards.units import choose_ramp
from netrisk.io.files import PathLike

DEMAND_EXPONENT = 1.338
_AWAY_KM = 1000
Source: TypeAlias = Sequence[float] | Sequence[Sequence[float]] | shapely.Point | shapely.LineString

_DIPS = {"strike-slip": 90.0, "reverse": 45.0, "normal": 55.0}
_POINT_DEPTH_KM = 10.0
_WIDTH_KM = 15.0


@dataclass(frozen=True)
class Gmpe:
    """A ground-motion model, and the magnitudes and distances within which it is trusted."""

    title: str
    predict: Callable[[MotionInputs], dict[str, Motion]]
    magnitudes: tuple[float, float]
    reach_km: float


MODELS = {
    "boore-2014": Gmpe("Boore et al. (2014)", boore_2014, (3, 8.5), 400),
    "campbell-bozorgnia-2008": Gmpe("Campbell and Bozorgnia (2008)", campbell_bozorgnia_2008, (4, 8.5), 200),
    "graizer-kalkan-2007": Gmpe("Graizer and Kalkan (2007)", graizer_kalkan_2007, (4.5, 8), 200),
}


@dataclass(frozen=True, eq=False, repr=False)
class Earthquake(Shaking):
    """`ruptures` holds the main shock, then any aftershock. `correlation_km` is None without scatter."""

    ruptures: tuple[Rupture, ...]
    model: Gmpe
    soil: Soil
    basin_depth_km: float | None
    correlation_km: float | None

    def medians(self, lonlat: Floats, notes: Notes | None = None) -> dict[str, Floats]:
        return _medians(self._motions(lonlat, notes))

    def at(self, lonlat: Floats) -> SiteValues:
        notes = self.notes.merged()
        shocks = self._motions(lonlat, notes)
        if self.correlation_km is None:
            return SiteValues(_medians(shocks), notes)
        notes.assume(
            "Shaking scatters between events and within each, with a correlation between sites of "
            f"exp(-distance / {self.correlation_km:g} km). The three accelerations at a site rise and fall "
            "together.",
            "scatter",
        )
        field = CorrelatedField.of(lonlat, self.correlation_km)
        return SiteValues(_medians(shocks), notes, partial(_sample, shocks, field))

    def check_overlap(self, around: Surroundings) -> None:
        gap_km = self.ruptures[0].distances_km(around.nodes)[0].min()
        if gap_km > _AWAY_KM:
            raise NoOverlapError(
                f"{self.name} does not overlap the network: it is {gap_km:,.0f} km from the nearest node. "
                "Check its source, and put longitude first."
            )

    def source_outlines(self, around: Surroundings) -> list[Outline]:
        trace = self.ruptures[0].trace
        return [around.line_outline("Fault trace", trace)] if len(trace) > 1 else []

    def _motions(self, lonlat: Floats, notes: Notes | None) -> list[dict[str, Motion]]:
        vs30, shocks = self.soil.at(lonlat, notes), []
        for each in self.ruptures:
            above, direct = each.distances_km(lonlat)
            if notes is not None and (above > self.model.reach_km).any():
                notes.assume(
                    f"{self.model.title} is extrapolated to sites beyond {self.model.reach_km:g} km.",
                    "beyond_distance",
                )
            source = each.magnitude, each.mechanism, each.depth_km, each.dip
            shocks.append(self.model.predict(MotionInputs(*source, above, direct, vs30, self.basin_depth_km)))
        return shocks


def _medians(shocks: list[dict[str, Motion]]) -> dict[str, Floats]:
    return _with_aftershock(*({name: motion.median_g for name, motion in shock.items()} for shock in shocks))


def _sample(
    shocks: list[dict[str, Motion]], field: CorrelatedField, random: np.random.Generator, count: int
) -> dict[str, Floats]:
    drawn = []
    for shock in shocks:
        between, within = random.standard_normal((count, 1)), field.sample(random, count)
        scatter = {name: motion.between * between + motion.within * within for name, motion in shock.items()}
        drawn.append({name: motion.median_g * np.exp(scatter[name]) for name, motion in shock.items()})
    return _with_aftershock(*drawn)


def _with_aftershock(main: dict[str, Floats], after: dict[str, Floats] | None = None) -> dict[str, Floats]:
    """The shaking that would alone make the demand of both shocks, where demand goes as a power of it."""
    if after is None:
        return main
    demand = 0.3 * np.clip(after["pga_g"] / main["pga_g"], 0.5, 1.5) + 0.85
    factor = demand ** (1 / DEMAND_EXPONENT)
    return {name: values * factor for name, values in main.items()}


def earthquake(
    source: Source,
    *,
    magnitude: float,
    model: str = "boore-2014",
    mechanism: str = "strike-slip",
    depth_km: float | None = None,
    dip: float | None = None,
    width_km: float | None = None,
    vs30: float | PathLike | None = None,
    basin_depth_km: float | None = None,
    scatter: bool = True,
    correlation_km: float = 30.0,
    aftershock_magnitude: float | None = None,
    aftershock_source: Source | None = None,
    threshold: float | None = None,
    full: float | None = None,
    name: str | None = None,
) -> Hazard:
    """Make a scenario earthquake in shallow, active crust.

    Parameters
    ----------
    source
        An epicentre as (longitude, latitude), or a fault trace as two or more such pairs; or a Point or
        a LineString in degrees. A trace lies over the top edge of the rupture, which dips to its right.
    magnitude
        The moment magnitude.
    model
        "boore-2014", "campbell-bozorgnia-2008" or "graizer-kalkan-2007".
    mechanism
        "strike-slip", "reverse" or "normal".
    depth_km
        The depth of a point, 10 by default, or of the top of a fault, 0 by default.
    dip
        A fault's degrees from the horizontal. By default 90, 45 or 55, by mechanism.
    width_km
        A fault's width down its dip. The default is 15.
    vs30
        The speed of shear waves in the top 30 m, in m/s, or the path of a raster of it. The default is 760.
    basin_depth_km
        The depth of the sediments. Not for "boore-2014".
    scatter
        Whether simulations draw shaking about the medians. The impact index always uses the medians.
    correlation_km
        The distance at which the correlation of the scatter within an event falls to 1/e; 0 for none.
    aftershock_magnitude
        The magnitude of the largest aftershock, if one is to add to the damage.
    aftershock_source
        Where it strikes. By default on the main shock's rupture.
    threshold, full
        The PGA in g above which the impact index counts a hit, and at which intensity reaches 1.
    name
        A name for a headline.
    """
    notes = Notes()
    chosen = MODELS[check_choice("model", str(model), MODELS)]
    mechanism = check_choice("mechanism", str(mechanism), _DIPS)
    if not isinstance(scatter, bool | np.bool_):
        raise InputError(f"scatter must be true or false, not {scatter!r}.")
    correlation_km = check_number("correlation_km", correlation_km, 0, 10_000)
    trace = _trace("source", source)
    if len(trace) == 1 and (dip is not None or width_km is not None):
        raise InputError("dip and width_km describe a fault. Leave them out, or give a trace as the source.")
    geometry = mechanism, depth_km, dip, width_km, notes
    ruptures = [_rupture(trace, _magnitude("magnitude", magnitude, chosen, notes), *geometry)]
    if aftershock_magnitude is not None:
        size = _magnitude("aftershock_magnitude", aftershock_magnitude, chosen, notes)
        if size > magnitude:
            raise InputError("aftershock_magnitude is above magnitude. Make the larger shock the main one.")
        place = trace if aftershock_source is None else _trace("aftershock_source", aftershock_source)
        ruptures.append(_rupture(place, size, *geometry))
        notes.assume(
            f"An aftershock of M {size:g} raises the demand on a structure by a factor of 1 to 1.3. Shaking "
            f"is multiplied by that factor to the power 1/{DEMAND_EXPONENT}, which has the same effect.",
            "aftershock",
        )
    elif aftershock_source is not None:
        raise InputError("aftershock_source needs aftershock_magnitude. Give both.")
    basin_depth_km = _basin_depth_km(basin_depth_km, model, notes)
    soil, ramp = read_soil(vs30, notes), choose_ramp(SHAKING, threshold, full, notes)
    notes.assume(
        f"Shaking follows {chosen.title}, a model for shallow earthquakes in active crust.", "ground_motion"
    )
    if model == "graizer-kalkan-2007":
        notes.assume(
            f"{chosen.title} gives only PGA. Spectral acceleration is taken as 2.5 times PGA at 0.3 s and "
            "as PGA at 1.0 s, as in a design spectrum on rock.",
            "pga_only",
        )
    main = ruptures[0]
    name = str(name or f"M {main.magnitude:.3g} scenario earthquake")
    record_options(
        notes,
        name,
        "earthquake",
        source=trace.tolist(),
        magnitude=main.magnitude,
        model=model,
        mechanism=mechanism,
        depth_km=main.depth_km,
        **({"dip": main.dip, "width_km": main.width_km} if len(trace) > 1 else {}),
        vs30=soil.raster[0].name if soil.raster else soil.vs30,
        basin_depth_km=basin_depth_km,
        scatter=bool(scatter),
        correlation_km=correlation_km,
        aftershock_magnitude=ruptures[1].magnitude if ruptures[1:] else None,
        aftershock_source=ruptures[1].trace.tolist() if ruptures[1:] else None,
        **ramp.options,
    )
    range_km = correlation_km if scatter else None
    return Earthquake(name, notes, ramp, tuple(ruptures), chosen, soil, basin_depth_km, range_km)


def _trace(option: str, source: Source) -> Floats:
    unusable = InputError(f"{option} must be a longitude and a latitude, or a line of such pairs.")
    if isinstance(source, shapely.MultiLineString):
        source = shapely.line_merge(source, directed=True)
    is_shape = isinstance(source, shapely.Point | shapely.LineString)
    try:
        points = np.array(shapely.get_coordinates(source) if is_shape else source, np.float64, ndmin=2)
    except (TypeError, ValueError, OverflowError) as error:
        raise unusable from error
    if points.shape[1:] != (2,) or not len(points):
        raise unusable
    for lon, lat in points.tolist():
        check_position(lon, lat)
    points[:, 0] = near_meridian(points[:, 0], centre_of(points)[0])
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) > 1 and distance_m(points[:1], points[-1:])[0] < 1:
        raise InputError(f"{option} ends where it starts. Give the fault from one end to the other.")
    return np.asarray(points)


def _magnitude(option: str, value: float, model: Gmpe, notes: Notes) -> float:
    low, high = model.magnitudes
    magnitude = check_number(option, value, low, 9.5)
    if magnitude > high:
        notes.warn(
            f"M {magnitude:g} is beyond {model.title}, which is trusted up to M {high:g}.", "beyond_magnitude"
        )
    return magnitude


def _rupture(
    trace: Floats,
    magnitude: float,
    mechanism: str,
    depth_km: float | None,
    dip: float | None,
    width_km: float | None,
    notes: Notes,
) -> Rupture:
    if depth_km is not None:
        depth_km = check_number("depth_km", depth_km, 0, 100)
    if len(trace) == 1:
        depth_km = _POINT_DEPTH_KM if depth_km is None else depth_km
        notes.assume(
            f"The M {magnitude:.3g} shock is a point {depth_km:g} km deep. A large earthquake breaks a long "
            "fault, and shakes the ground along it harder than this.",
            "point_source",
        )
        return Rupture(trace, magnitude, mechanism, depth_km, 90, 0)  # a point has no hanging wall
    dip = _DIPS[mechanism] if dip is None else check_number("dip", dip, 0, 90, above=True)
    width_km = _WIDTH_KM if width_km is None else check_number("width_km", width_km, 0, 300, above=True)
    notes.assume(
        f"The fault breaks from {depth_km or 0:g} km deep, over {width_km:g} km at a dip of {dip:g} degrees "
        "to the right of its trace.",
        "rupture",
    )
    return Rupture(trace, magnitude, mechanism, depth_km or 0.0, dip, width_km)


def _basin_depth_km(given: float | None, model: str, notes: Notes) -> float | None:
    if given is None:
        if model == "campbell-bozorgnia-2008":
            notes.assume(
                f"Rock with a shear-wave speed of 2.5 km/s lies {BASIN_DEPTH_KM:g} km deep.", "basin_depth"
            )
        return None
    if model == "boore-2014":
        raise InputError(
            "basin_depth_km does not apply to boore-2014. Leave it out, or choose another model."
        )
    return check_number("basin_depth_km", given, 0, 10)
