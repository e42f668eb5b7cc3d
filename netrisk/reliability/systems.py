"""Rows of components that fail when several of them do."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError

_COMMON = np.linspace(-12, 12, 4801)


def system_failure(
    probabilities: ArrayLike, *, failures: int = 1, adjacent: bool = True, correlation: float = 0.0
) -> float:
    """The probability that at least so many components of a row fail. One failure makes a series system.

    Parameters
    ----------
    probabilities
        Of each component's failure, in their order along the row.
    adjacent
        Whether those that fail must be neighbours.
    correlation
        Between the normal margins of any two components, from 0 to 1.
    """
    chances = np.asarray(probabilities, dtype=float)
    if chances.ndim != 1 or not len(chances) or not ((chances >= 0) & (chances <= 1)).all():
        raise InputError("probabilities must be a list of numbers from 0 to 1.")
    failures = check_whole("failures", failures, 1, len(chances))
    # Given what they have in common, the components fail independently.
    if check_number("correlation", correlation, 0, 1) == 0:
        weights, given = np.ones(1), chances[:, None]
    elif correlation == 1:
        levels = np.unique([0, *chances])
        weights, given = np.diff(levels), (chances[:, None] >= levels[1:]).astype(float)
    else:
        weights = np.exp(-(_COMMON**2) / 2)
        weights /= weights.sum()
        scores = special.ndtri(chances)[:, None] - correlation**0.5 * _COMMON
        given = special.ndtr(scores / (1 - correlation) ** 0.5)
    so_far, failed = np.zeros((failures, len(weights))), np.zeros(len(weights))
    so_far[0] = 1
    for chance in given:
        failing, standing = so_far * chance, so_far * (1 - chance)
        failed += failing[-1]
        so_far = np.zeros_like(so_far) if adjacent else standing
        if adjacent:
            so_far[0] = standing.sum(axis=0)
        so_far[1:] += failing[:-1]
    return min(float(weights @ failed), 1.0)
