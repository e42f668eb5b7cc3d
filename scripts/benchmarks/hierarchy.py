"""Time MCL and the hierarchy beside van Dongen's C `mcl`, and print a Markdown table.

    python -m scripts.benchmarks.hierarchy [flat] [texas] [scale]

With no argument all three parts run, which takes about ten minutes. Needs Linux or macOS, and `mcl` on the
PATH for the first two parts. Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from netrisk._core.arrays import Ints
from netrisk.hierarchy import build_hierarchy, mcl
from netrisk.network import Network, read_network
from netrisk.network.model import link_ends
from scripts.benchmarks.synthetic import road_like_network

ROOT = Path(__file__).resolve().parents[2]
TEXAS = ROOT / "datasets" / "texas" / "tx_highways.shp"
THREADS = 2
METHODS = ("mcl", "njw")


class Row(NamedTuple):
    """One line of the table. `met` is None for a figure that has no target."""

    case: str
    ours: str
    reference: str
    result: str
    target: str = ""
    met: bool | None = None


def unit_adjacency(network: Network) -> sparse.csr_array:
    """Ones between neighbours, and no loops."""
    tail, head = link_ends(network)
    proper = tail != head
    shape = (len(network.nodes), len(network.nodes))
    matrix = sparse.csr_array((np.ones(proper.sum()), (tail[proper], head[proper])), shape=shape)
    return (matrix + matrix.T).sign()


def run_c_mcl(adjacency: sparse.csr_array, inflation: float) -> tuple[Ints, float]:
    """Labels from the C program, and its seconds. It gets its own matrix format, written off the clock."""
    nodes = adjacency.shape[0]
    entries = [f"{row}:{weight:.9g}" for row, weight in zip(adjacency.indices, adjacency.data, strict=True)]
    starts = adjacency.indptr
    columns = "".join(
        f"{node} {' '.join(entries[starts[node] : starts[node + 1]])} $\n" for node in range(nodes)
    )
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "graph.mci"), Path(folder, "clusters.mci")
        header = f"(mclheader\nmcltype matrix\ndimensions {nodes}x{nodes}\n)\n"
        source.write_text(f"{header}(mclmatrix\nbegin\n{columns})\n")
        command = [
            "mcl",
            str(source),
            "-I",
            str(inflation),
            "-te",
            str(THREADS),
            "-V",
            "all",
            "-o",
            str(result),
        ]
        seconds = median_seconds(partial(subprocess.run, command, check=True, capture_output=True), 1)
        clusters = result.read_text().split("begin")[1].split("$")[:-1]
    labels = np.full(nodes, -1)
    for cluster in clusters:
        label, *members = map(int, cluster.split())
        labels[members] = label
    return labels, seconds


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def flat_rows() -> Iterator[Row]:
    cases = [("Texas", read_network(TEXAS), 5), ("100,000 synthetic nodes", road_like_network(100_000), 1)]
    for name, network, repeats in cases:
        adjacency = unit_adjacency(network)
        ours = partial(mcl, adjacency, inflation=1.4, workers=THREADS)
        labels = ours()  # also warms up
        runs = [run_c_mcl(adjacency, 1.4) for _ in range(repeats)]
        theirs, seconds = statistics.median(run[1] for run in runs), median_seconds(ours, repeats)
        case, ratio, rand = f"MCL at 1.4, {name}", theirs / seconds, adjusted_rand_score(runs[0][0], labels)
        yield Row(
            case, f"{seconds:.2f} s", f"`mcl` {theirs:.2f} s", f"{ratio:.1f}× as fast", "2×", ratio >= 2
        )
        counts = f"{labels.max() + 1:,} clusters", f"`mcl` {runs[0][0].max() + 1:,} clusters"
        yield Row(case, *counts, f"adjusted Rand index {rand:.4f}", "0.99", rand >= 0.99)


def texas_rows() -> Iterator[Row]:
    network = read_network(TEXAS)
    theirs = run_c_mcl(unit_adjacency(network), 1.1)[1]
    for method in METHODS:
        ours = partial(build_hierarchy, network, method=method, workers=THREADS)
        ours()
        seconds = median_seconds(ours, 5)
        case, ratio = f"Whole Texas hierarchy, {method.upper()}", theirs / seconds
        row = Row(case, f"{seconds:.2f} s", f"`mcl` at 1.1, {theirs:.0f} s", f"{ratio:.0f}× as fast")
        yield row._replace(target="30×", met=ratio >= 30) if method == "mcl" else row


def measure_scale(method: str) -> tuple[float, float, float]:
    """Seconds for 100,000 and a million nodes, and the peak GB of the whole process."""
    build = partial(build_hierarchy, method=method, workers=THREADS)
    build(road_like_network(2_000))
    small = median_seconds(partial(build, road_like_network(100_000)), 3)
    large = median_seconds(partial(build, road_like_network(1_000_000)), 1)
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return small, large, peak_bytes / 1e9


def scale_rows() -> Iterator[Row]:
    for method in METHODS:
        # A new process, so that the peak memory is this case's own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            small, large, peak = pool.submit(measure_scale, method).result()
        case, ratio = f"Whole hierarchy, {method.upper()}, 1,000,000 synthetic nodes", large / small
        result = f"{ratio:.1f}× the time"
        yield Row(case, f"{large:.1f} s", f"100,000 nodes, {small:.1f} s", result, "at most 15×", ratio <= 15)
        yield Row(case, "", "", f"{peak:.2f} GB at the peak", "under 4 GB", peak < 4)


def main() -> int:
    parts = {"flat": flat_rows, "texas": texas_rows, "scale": scale_rows}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if set(chosen) != {"scale"} and not shutil.which("mcl"):
        parser.error("the C program mcl is not on the PATH (Debian package mcl)")
    print("| Case | netrisk | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = False
    for part in chosen:
        for row in parts[part]():
            verdict = {True: "yes", False: "no", None: ""}[row.met]
            print("|", " | ".join([*row[:5], verdict]), "|", flush=True)
            missed |= verdict == "no"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
