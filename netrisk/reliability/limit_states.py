"""The probability that a margin falls below zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_choice, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import SEED
from netrisk.parallel.map import parallel_map, worker_count
from netrisk.reliability.inputs import MAX_SAMPLES, SAMPLERS, Correlations, Inputs, NormalSpace, Values

Margin: TypeAlias = Callable[[Values], Floats]

_STEP, _TOLERANCE, _MOST_ITERATIONS = 1e-5, 1e-7, 500
_BATCH, _FEW_FAILURES = 200_000, 10


@dataclass(frozen=True, eq=False)
class Reliability:
    """The result of `failure_probability`.

    Attributes
    ----------
    probability, beta
        Of failure, and the reliability index that goes with it.
    standard_error
        From sampling alone; None for FORM on one margin. A Latin hypercube's true error is usually smaller.
    design_point, importance
        From FORM, for the weakest margin: the likeliest values at failure, and each input's share.
    """

    probability: float
    beta: float
    standard_error: float | None
    design_point: dict[str, float]
    importance: dict[str, float]
    notes: Notes


class _Plane(NamedTuple):
    """Failure lies beyond `beta` in the unit `direction`."""

    beta: float
    direction: Floats


def failure_probability(
    margin: Margin | Sequence[Margin],
    inputs: Inputs,
    *,
    correlation: Correlations | None = None,
    method: str = "form",
    samples: int = 100_000,
    seed: int = 0,
    workers: int | None = None,
) -> Reliability:
    """Find how likely a margin is to be negative.

    Parameters
    ----------
    margin
        From a dictionary of arrays, one for each input, to an array. A list of margins is a series system,
        which fails when any does.
    inputs, correlation
        As in `sample_inputs`.
    method
        "form", "random" (Monte Carlo) or "latin". FORM uses `samples` only to join the margins of a system.
    workers
        Threads, which call the margins at the same time. Give 1 for a margin that cannot bear that.
    """
    margins = [margin] if callable(margin) else list(margin)
    if not margins or not all(map(callable, margins)):
        raise InputError("margin must be a function, or a list of functions.")
    check_choice("method", method, ("form", *SAMPLERS))
    samples, seed = check_whole("samples", samples, 2, MAX_SAMPLES), SEED.check(seed)
    workers = worker_count(workers)
    space, notes = NormalSpace(inputs, correlation), Notes(parameters={"method": method})
    if method != "form":

        def failing(first: int) -> int:
            random = np.random.default_rng([seed, first])
            values = space.values(space.normals(min(_BATCH, samples - first), method, random))
            return int(np.any([_evaluated(each, values) < 0 for each in margins], axis=0).sum())

        failures = sum(parallel_map(failing, range(0, samples, _BATCH), workers))
        if failures < _FEW_FAILURES:
            notes.warn(
                f"Only {failures} of {samples:,} samples fail, too few to trust. Raise samples, or use FORM.",
                "few_failures",
            )
        share = failures / samples
        error = (share * (1 - share) / samples) ** 0.5
        return Reliability(share, -float(special.ndtri(share)), error, {}, {}, notes)
    planes = [_form(each, space, notes) for each in margins]
    beta, direction = min(planes, key=lambda plane: plane.beta)
    point = {name: float(value[0]) for name, value in space.values(beta * direction[None]).items()}
    importance = dict(zip(space.names, (direction**2).tolist(), strict=True))
    if len(planes) == 1:
        return Reliability(float(special.ndtr(-beta)), beta, None, point, importance, notes)
    probability, error = _series_system(planes, min(samples, _BATCH), np.random.default_rng(seed))
    return Reliability(probability, -float(special.ndtri(probability)), error, point, importance, notes)


def _evaluated(margin: Margin, values: Values) -> Floats:
    found = np.asarray(margin(values), dtype=float)
    if found.shape != next(iter(values.values()), np.zeros(0)).shape or np.isnan(found).any():
        raise InputError(
            "A margin must give one number for each sample, and no NaN. Check it on extreme inputs."
        )
    return found


def _form(limit_state: Margin, space: NormalSpace, notes: Notes) -> _Plane:
    def margin(normals: Floats) -> Floats:
        return _evaluated(limit_state, space.values(normals))

    size = len(space.names)
    plane, converged = _hlrf(margin, np.zeros(size))
    if not converged:
        # The slope at the centre may lead away from failure, so look along each axis for a change of sign.
        rays = np.vstack(
            [np.zeros(size), *(sign * far * np.eye(size) for far in range(1, 38) for sign in (1, -1))]
        )
        failing = margin(rays) < 0
        if (failing != failing[0]).any():
            plane, converged = _hlrf(margin, rays[np.argmax(failing != failing[0])])
    if plane is None:
        raise InputError('FORM met a margin that is flat or infinite. Use method="random" or "latin".')
    if not converged:
        notes.warn(
            "FORM did not converge, so do not trust its result. Check that failure is possible, or use "
            'method="latin".',
            "not_converged",
        )
    return plane


def _hlrf(margin: Callable[[Floats], Floats], point: Floats) -> tuple[_Plane | None, bool]:
    """The steps of Hasofer, Lind, Rackwitz and Fiessler, shortened so as to lower a merit function."""
    size, plane, lengths = len(point), None, 0.5 ** np.arange(20)
    probes = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    for _ in range(_MOST_ITERATIONS):
        if not np.isfinite(found := margin(point + probes)).all():
            break
        slope = (found[1 : size + 1] - found[size + 1 :]) / (2 * _STEP)
        if not (steepness := float(np.linalg.norm(slope))):
            break
        direction = -slope / steepness
        plane = _Plane(float(direction @ point + found[0] / steepness), direction)
        step = plane.beta * direction - point
        if abs(found[0]) / steepness < _TOLERANCE and np.linalg.norm(step) < _TOLERANCE**0.5 / 10:
            return plane, True
        tried, price = point + lengths[:, None] * step, (2 * float(np.linalg.norm(point)) + 10) / steepness
        merit = (tried**2).sum(axis=1) / 2 + price * np.abs(margin(tried))
        if merit.min() >= point @ point / 2 + price * abs(found[0]):
            break
        point = tried[merit.argmin()]
    return plane, False


def _series_system(
    planes: Sequence[_Plane], samples: int, random: np.random.Generator
) -> tuple[float, float]:
    """Sample inside one half-space at a time, and divide by how many hold the point. It suits rare events."""
    betas = np.array([plane.beta for plane in planes])
    directions = np.array([plane.direction for plane in planes])
    chances = special.ndtr(-betas)
    if not (total := float(chances.sum())):
        return 0.0, 0.0
    chosen = random.choice(len(planes), samples, p=chances / total)
    points, along = random.standard_normal((samples, directions.shape[1])), directions[chosen]
    beyond = -special.ndtri(chances[chosen] * (1 - random.random(samples)))
    points += (beyond - (points * along).sum(axis=1))[:, None] * along
    shares = total / np.maximum((points @ directions.T >= betas).sum(axis=1), 1)
    return min(float(shares.mean()), 1.0), float(shares.std(ddof=1) / samples**0.5)
