"""Random numbers for compiled loops. Each run has a stream of its own, so threads cannot change a result.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). Its state is one integer, passed by value.
"""

import numpy as np

from netrisk._core.jit import kernel
from netrisk._core.options import SEED

MAX_SEED = 2**63 - 1
_STEP = np.uint64(0x9E3779B97F4A7C15)


def stream_seed(seed: object) -> int:
    """A checked seed of any size, folded into the 63 bits that a kernel takes."""
    return SEED.check(seed) & MAX_SEED


@kernel
def _scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def new_stream(seed: int, item: int, run: int) -> np.uint64:
    """The starting state for one run of one item, such as a bridge."""
    bits = _scrambled(np.uint64(seed) + _STEP)
    bits = _scrambled(bits + _STEP * np.uint64(item + 1))
    return _scrambled(bits + _STEP * np.uint64(run + 1))


@kernel
def next_uniform(stream: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a number strictly between 0 and 1."""
    stream += _STEP
    return stream, (float(np.int64(_scrambled(stream) >> np.uint64(12))) + 0.5) * 2.0**-52
