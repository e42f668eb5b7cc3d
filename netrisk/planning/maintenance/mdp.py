"""One bridge as a decision process, with its history in the state (Hu, section 3.3.1)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy import sparse, special

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_number, check_whole
from netrisk.distributions import Distribution, lognormal

ACTIONS = ("nothing", "maintenance", "repair", "replacement")
REPAIR_GAIN = 2
MODEL_HOLD_YEARS = (10, 0, 0)
_REMEMBERED_YEARS, _LONGEST_YEARS = 40, 5000


@dataclass(frozen=True)
class ReliabilityProfile:
    """A reliability index that stays level after work, and then falls steadily to 1.

    Attributes
    ----------
    beta_loss
        The mean fall in a year. Hu's examples use 0.075 to 0.15.
    new_beta
        The index of a new bridge, up to 15. Condition 0 is this index, and each further one is 1 lower.
    variation
        The coefficient of variation of the years that a fall of 1 takes.
    hold_years
        How long the index stays level after maintenance, repair and replacement.
    """

    beta_loss: float = 0.1
    _: KW_ONLY
    new_beta: int = 7
    variation: float = 0.3
    hold_years: Sequence[int] = (10, 5, 15)

    def __post_init__(self) -> None:
        check_number("<<beta_loss>>", self.beta_loss, 0.001, 1)
        check_whole("new_beta", self.new_beta, 2, 15)
        check_number("variation", self.variation, 0, 3, above=True)
        holds = tuple(check_whole("hold_years", years, 0, 50) for years in self.hold_years)
        check_whole("The number of hold_years", len(holds), 3, 3)
        object.__setattr__(self, "hold_years", holds)

    @property
    def betas(self) -> list[float]:
        return [float(beta) for beta in range(self.new_beta, 0, -1)]

    @property
    def sojourns(self) -> list[Distribution]:
        variance = math.log1p(self.variation**2)
        fall = lognormal(log_mean=-math.log(self.beta_loss) - variance / 2, log_deviation=variance**0.5)
        return [fall] * (self.new_beta - 1)


@dataclass(frozen=True, eq=False)
class DecisionProcess:
    """A state is `condition * phases + phase`. Work acts at the start of a year, and then the bridge ages.

    A phase is a `last_action` that still holds the condition and the `years_since` it. Where the last action
    is 0, it is the years of wear in the condition, and the last of those stands for all later ones.
    `after[condition, action - 1]` is the state that work leaves, and `failure` goes by condition.
    """

    failure: Floats
    ageing: sparse.csr_array
    after: Ints
    last_action: Ints
    years_since: Ints

    @property
    def shape(self) -> tuple[int, int]:
        """Conditions and phases."""
        return len(self.failure), len(self.last_action)

    def state(self, condition: Ints, worn_years: Ints) -> Ints:
        clocks = int((self.last_action == 0).sum())
        return np.asarray(condition * self.shape[1] + np.minimum(worn_years, clocks - 1))

    def median_conditions(self, oldest: int) -> Ints:
        """By age, for a bridge that has had no work."""
        share, backwards, medians = np.zeros(self.ageing.shape[0]), self.ageing.T.tocsr(), []
        share[self.after[0, -1]] = 1
        for _ in range(oldest + 1):
            medians.append(np.searchsorted(share.reshape(self.shape).sum(axis=1).cumsum(), 0.5))
            share = backwards @ share
        return np.array(medians, np.int64)


def build_process(
    sojourns: Sequence[Distribution], betas: Sequence[float], holds: Sequence[int]
) -> DecisionProcess:
    """Stays are rounded to whole years, of which there is at least one."""
    staying = np.array([each.survival(np.arange(_LONGEST_YEARS) + 0.5) for each in sojourns])
    staying[:, 0] = 1
    clocks = min(int((staying.max(axis=0) > 1e-3).sum()), _REMEMBERED_YEARS)
    # The last phase is left at a constant rate, chosen to keep the mean stay.
    here, onward = staying[:, :clocks].copy(), staying[:, 1 : clocks + 1].copy()
    here[:, -1], onward[:, -1] = staying[:, clocks - 1 :].sum(axis=1), staying[:, clocks:].sum(axis=1)
    stays = np.divide(onward, here, out=np.zeros_like(here), where=here > 0)

    lengths = np.array([clocks, *holds])
    ends, phases, conditions = lengths.cumsum(), int(lengths.sum()), np.arange(len(betas))
    following = np.arange(1, phases + 1)
    following[ends[lengths > 0] - 1] = 0
    following[clocks - 1] = clocks - 1
    stay = np.ones((len(betas), phases))
    stay[:-1, :clocks] = stays
    states, first = np.arange(stay.size), np.repeat(conditions * phases, phases)
    targets = np.r_[first + np.tile(following, len(betas)), np.minimum(first + phases, first[-1])]
    ageing = sparse.csr_array(
        (np.r_[stay.ravel(), 1 - stay.ravel()], (np.tile(states, 2), targets)), shape=(stay.size, stay.size)
    )
    ageing.eliminate_zeros()
    repaired = np.maximum(conditions - REPAIR_GAIN, np.minimum(conditions, 1))
    left = np.column_stack([conditions, repaired, np.zeros_like(conditions)])
    return DecisionProcess(
        failure=special.ndtr(-np.array(betas, float)),
        ageing=ageing,
        after=left * phases + np.where(lengths[1:] > 0, ends[:-1], 0),
        last_action=np.repeat(np.arange(len(ACTIONS)), lengths),
        years_since=np.concatenate([np.arange(length) for length in lengths]),
    )
