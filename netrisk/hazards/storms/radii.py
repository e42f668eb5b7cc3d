"""Filling in the wind radii that a track lacks.

The profile is that of Willoughby, Darling and Rahn (2006), Monthly Weather Review 134, 1102-1120: equations
7a, 10a and 10c, and the sum of two exponentials outside the radius of maximum wind.
"""

import numpy as np

from netrisk._core.arrays import Bools, Floats
from netrisk._core.measures import KNOT_M_S, NAUTICAL_MILE_M
from netrisk._core.notes import Notes
from netrisk.hazards.storms.track import RADII_KT, Track

_SURFACE_SHARE = 0.9  # of the wind aloft, to which the profile was fitted
_FAST_DECAY_KM = 25.0
_KM_PER_NM = NAUTICAL_MILE_M / 1000
_MAX_BRIDGED_HOURS = 12
# The core must end short of the next ring, or the wind would fall there in one step.
_MAX_CORE_SHARE = 0.8
_SPEEDS_KT = np.array(RADII_KT)


def profile_core_nm(wind_kt: Floats, lat: Floats) -> Floats:
    """The typical radius of maximum wind."""
    aloft_m_s = wind_kt * KNOT_M_S / _SURFACE_SHARE
    return np.asarray(46.4 * np.exp(-0.0155 * aloft_m_s + 0.0169 * np.abs(lat)) / _KM_PER_NM)


def profile_radii_nm(wind_kt: Floats, lat: Floats, core_nm: Floats) -> Floats:
    """How far out the profile falls to 34, 50 and 64 kt, by fix; 0 for a speed that is never reached."""
    aloft_m_s, degrees = wind_kt[:, None] * KNOT_M_S / _SURFACE_SHARE, np.abs(lat)[:, None]
    slow_decay_km = np.maximum(317.1 - 2.026 * aloft_m_s + 1.915 * degrees, _FAST_DECAY_KM)
    fast_share = np.clip(0.0696 + 0.0049 * aloft_m_s - 0.0064 * degrees, 0, 1)
    beyond_km, step_km = np.zeros((len(wind_kt), len(RADII_KT))), 1024.0
    while step_km > 1e-4:
        trial_km = beyond_km + step_km
        slow, fast = np.exp(-trial_km / slow_decay_km), np.exp(-trial_km / _FAST_DECAY_KM)
        reached = wind_kt[:, None] * ((1 - fast_share) * slow + fast_share * fast) >= _SPEEDS_KT
        beyond_km, step_km = np.where(reached, trial_km, beyond_km), step_km / 2
    return np.where(wind_kt[:, None] >= _SPEEDS_KT, core_nm[:, None] + beyond_km / _KM_PER_NM, 0.0)


def wind_rings_nm(track: Track, name: str, notes: Notes) -> Floats:
    """Nested radii by fix, ring and quadrant. The rings are 34, 50 and 64 kt, and the maximum wind."""
    core_nm = _bridged(track.hours, np.where(track.core_nm > 0, track.core_nm, np.nan))
    if (np.isnan(core_nm) & (track.wind_kt >= RADII_KT[0])).any():
        notes.assume(
            f"Where {name} has no radius of maximum wind, it follows from wind and latitude "
            "(Willoughby et al. 2006).",
            "missing_rmw",
        )
    core_nm = np.where(np.isnan(core_nm), profile_core_nm(track.wind_kt, track.lonlat[:, 1]), core_nm)
    reached = track.wind_kt[:, None] >= _SPEEDS_KT
    radii = _from_neighbours(track, reached)
    if modelled := int(np.isnan(radii).any(axis=(1, 2)).sum()):
        notes.assume(
            f"{name} lacks wind radii at {modelled} of its {len(radii)} fixes. They come from the wind "
            "profile of a typical storm (Willoughby et al. 2006), and may be far from the true ones.",
            "missing_radii",
        )
        radii = _from_profile(radii, profile_radii_nm(track.wind_kt, track.lonlat[:, 1], core_nm))

    innermost = radii[np.arange(len(radii)), np.maximum(reached.sum(axis=1) - 1, 0)]
    cores = np.minimum(core_nm[:, None], _MAX_CORE_SHARE * innermost)
    rings = np.concatenate([radii, cores[:, None]], axis=1)
    return np.maximum.accumulate(rings[:, ::-1], axis=1)[:, ::-1]


def _bridged(hours: Floats, values: Floats) -> Floats:
    """Fill short gaps in time, such as a landfall between two six-hourly fixes."""
    known = ~np.isnan(values)
    if not known.any():
        return values
    before = np.maximum.accumulate(np.where(known, hours, -np.inf))
    after = np.minimum.accumulate(np.where(known, hours, np.inf)[::-1])[::-1]
    is_short = after - before <= _MAX_BRIDGED_HOURS
    return np.where(is_short, np.interp(hours, hours[known], values[known]), np.nan)


def _from_neighbours(track: Track, reached: Bools) -> Floats:
    radii = np.where(np.isnan(track.radii_nm) & ~reached[:, :, None], 0.0, track.radii_nm)
    bridged = np.apply_along_axis(lambda series: _bridged(track.hours, series), 0, radii)
    # Neighbours that were both too weak for such a wind say nothing about its reach.
    telling = (bridged > 0).any(axis=2, keepdims=True) & reached[:, :, None]
    return np.where(np.isnan(radii) & telling, bridged, radii)


def _from_profile(radii: Floats, profile_nm: Floats) -> Floats:
    """Fill with the profile, stretched in each quadrant to agree with the nearest ring that is known."""
    typical = np.broadcast_to(profile_nm[:, :, None], radii.shape)
    stretch = np.divide(radii, typical, out=np.full(radii.shape, np.nan), where=typical > 0)
    filled = radii.copy()
    for ring, others in enumerate(((1, 2), (0, 2), (1, 0))):
        for other in others:
            # No strong wind in a quadrant leaves open how far weaker wind reaches there.
            usable = np.isnan(filled[:, ring]) & ((other < ring) | (stretch[:, other] > 0))
            filled[:, ring] = np.where(usable, typical[:, ring] * stretch[:, other], filled[:, ring])
    filled = np.where(np.isnan(filled), typical, filled)
    # What is filled in must not push out a ring that was reported.
    return np.where(np.isnan(radii), np.fmin(filled, np.fmin.accumulate(radii, axis=1)), radii)
