"""Many runs of a net, or every firing of one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netrisk._core.arrays import Floats
from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError, NetriskError
from netrisk._core.rng import MAX_SEED, stream_seed
from netrisk.parallel.map import parallel_map
from netrisk.petri import firing
from netrisk.petri.net import Net, check_net, names_of

MAX_CELLS = 250_000_000
MAX_TIME = 1e300
_MOST_FIRINGS = 9 * 10**9
_BATCHES = 64


@dataclass(frozen=True, eq=False)
class Simulation:
    """Frames indexed by `run` and `time`. Each row holds what is so once all firings up to then are over.

    Attributes
    ----------
    markings
        The tokens in each place.
    variables
        The value of each variable.
    firings
        How often each transition has fired so far.
    """

    markings: pd.DataFrame
    variables: pd.DataFrame
    firings: pd.DataFrame


def simulate(
    net: Net,
    times: ArrayLike,
    *,
    samples: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    max_firings: int = 100_000_000,
    max_instant_firings: int = 1_000_000,
) -> Simulation:
    """Run a net many times.

    Parameters
    ----------
    times
        When to look: one time, or several in rising order. Runs start at 0 and end at the last.
    samples, seed
        The number of runs. A run depends only on its number and the seed.
    workers
        Threads; by default one for each core. They do not change the result.
    max_firings, max_instant_firings
        The most firings in one run, and at one moment.

    Raises
    ------
    NetriskError
        If a run passes a limit, or an expression has no usable value.
    """
    player = _Player(net, checked_times(times), seed, max_firings, max_instant_firings)
    samples, looks = check_whole("samples", samples, 1), len(player.times)
    records = _blank_records(net, samples * looks, "Ask for fewer samples or times.")
    size = -(-samples // _BATCHES)

    def play_batch(first: int) -> firing.Records:
        runs = min(size, samples - first)
        own = _blank_records(net, runs * looks, "")
        player.play(first, runs, own)
        return own

    firsts = range(0, samples, size)
    for first, batch in zip(firsts, parallel_map(play_batch, firsts, workers), strict=True):
        for whole, part in zip(records, batch, strict=True):
            whole[first * looks : first * looks + len(part)] = part
    index = pd.MultiIndex.from_product([range(samples), player.times], names=["run", "time"])
    return Simulation(
        pd.DataFrame(records.markings, index, names_of(net.places), copy=False),
        pd.DataFrame(records.variables, index, list(net.variables), copy=False),
        pd.DataFrame(records.firings, index, names_of(net.transitions), copy=False),
    )


def trace(
    net: Net,
    until: float,
    *,
    run: int = 0,
    seed: int = 0,
    max_firings: int = 100_000_000,
    max_instant_firings: int = 1_000_000,
) -> pd.DataFrame:
    """Every firing of one run: the same one that `simulate` gives this number, with this seed.

    Returns
    -------
    pandas.DataFrame
        Indexed by `time` and `transition`, with each place and variable as that firing left it.
    """
    times = np.array([check_number("until", until, 0, MAX_TIME)])
    player = _Player(net, times, seed, max_firings, max_instant_firings)
    run = check_whole("run", run, 0, MAX_SEED - 1)
    # Runs repeat exactly, so a first pass can count the rows.
    counted = _blank_records(net, 1, "")
    player.play(run, 1, counted)
    records = _blank_records(net, int(counted.firings.sum()), "Trace a shorter time.", traced=True)
    if len(records.traced_times):
        player.play(run, 1, records)
    fired = pd.Index(names_of(net.transitions), dtype="str")[records.traced_transitions]
    markings = pd.DataFrame(records.markings, columns=names_of(net.places))
    variables = pd.DataFrame(records.variables, columns=list(net.variables))
    index = pd.MultiIndex.from_arrays([records.traced_times, fired], names=["time", "transition"])
    return pd.concat([markings, variables], axis=1).set_axis(index)


def checked_times(times: ArrayLike) -> Floats:
    refusal = InputError("times must be one time or a rising list of them, finite and not below 0.")
    try:
        moments = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal from error
    in_range = ((moments >= 0) & (moments <= MAX_TIME)).all()
    if moments.ndim != 1 or not len(moments) or not in_range or (np.diff(moments) <= 0).any():
        raise refusal
    return moments


class _Player:
    """A net made ready for the kernel, whose outcomes it puts into words."""

    def __init__(
        self, net: Net, times: Floats, seed: int, max_firings: int, max_instant_firings: int
    ) -> None:
        check_net(net)
        self.net, self.arrays, self.times = net, firing.net_arrays(net), times
        self.seed = stream_seed(seed)
        self.limits = (
            check_whole("max_firings", max_firings, 1, _MOST_FIRINGS),
            check_whole("max_instant_firings", max_instant_firings, 1, _MOST_FIRINGS),
        )

    def play(self, first: int, runs: int, records: firing.Records) -> None:
        outcome, culprit, time = firing.play(
            self.arrays, self.times, self.seed, first, runs, *self.limits, records
        )
        if outcome == firing.FINISHED:
            return
        no_value = "has no value. Look for a division by 0, or the logarithm or root of a negative number."
        reason = {
            firing.TIME_STANDS_STILL: f"time stands still: over {self.limits[1]:,} firings at once. "
            "Give a transition of the endless loop a delay, or raise max_instant_firings.",
            firing.TOO_MANY_FIRINGS: f"the run passed {self.limits[0]:,} firings. "
            "Simulate a shorter time, or raise max_firings.",
            firing.BAD_GUARD: f"its guard {no_value}",
            firing.BAD_DELAY: f"its delay is negative or {no_value}",
            firing.BAD_UPDATE: f"an update {no_value}",
        }[outcome]
        name = self.net.transitions[culprit].name
        raise NetriskError(f"At time {time:g}, at transition {name!r}, {reason}")


def _blank_records(net: Net, rows: int, remedy: str, *, traced: bool = False) -> firing.Records:
    counted = 0 if traced else len(net.transitions)
    cells = rows * (len(net.places) + len(net.variables) + counted)
    if cells > MAX_CELLS:
        raise InputError(f"The result would hold {cells:,} numbers, and the limit is {MAX_CELLS:,}. {remedy}")
    return firing.Records(
        np.zeros((rows, len(net.places)), dtype=np.int64),
        np.zeros((rows, len(net.variables))),
        np.zeros((rows, counted), dtype=np.int64),
        np.zeros(rows if traced else 0),
        np.zeros(rows if traced else 0, dtype=np.int64),
    )
