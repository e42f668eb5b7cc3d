"""How netrisk scales, on synthetic studies that describe no real place.

python -m scripts.benchmarks.scale state             500,000 links and 10,000 samples: time and peak memory
python -m scripts.benchmarks.scale growth [STAGE..]  each stage at one and ten times a usual size
python -m scripts.benchmarks.scale speedup [JOB..]   two workers against one, beside two independent processes
"""

import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import netrisk as nr
from scripts.benchmarks.synthetic import demand_of, earthquake_of, write_study
from scripts.tools.loopback_cluster import Cluster, loopback_cluster

STATE_LINKS, STATE_SAMPLES, MOST_GB = 500_000, 10_000, 8
WARM_UP_LINKS, USUAL_LINKS, MOST_GROWTH = 300, 10_000, 15
SPEEDUP_LINKS, WARM_UP_SAMPLES, ROUNDS, LEAST_SPEEDUP = 10_000, 1000, 5, 1.6


class Study:
    """Runs each stage once, after those that it needs, and notes its own processor and clock time."""

    def __init__(self, folder: Path, links: int, samples: int = 1000, workers: int | None = 1) -> None:
        self.folder, self.links, self.samples, self.workers = folder, links, samples, workers
        self.quake = earthquake_of(links)
        self.results: dict[str, Any] = {}
        self.seconds: dict[str, tuple[float, float]] = {}

    def __getitem__(self, stage: str) -> Any:
        if stage not in self.results:
            work, *needs = STAGES[stage]
            given = [self[each] for each in needs]
            processor, clock = time.process_time(), time.perf_counter()
            self.results[stage] = work(self, *given)
            self.seconds[stage] = time.process_time() - processor, time.perf_counter() - clock
        return self.results[stage]

    def damage(self, roads: nr.Network, tree: nr.Hierarchy) -> object:
        hospitals = self.folder / "hospitals.csv"
        return nr.assess_damage(
            roads, self.quake, tree=tree, facilities=hospitals, samples=self.samples, workers=self.workers
        )

    def resilience(self, roads: nr.Network, crews: int | None = None) -> object:
        traffic: dict[str, Any] = {"demand": demand_of(roads), "model": "equilibrium", "gap": 1e-3}
        return nr.assess_resilience(roads, self.quake, crews=crews, samples=1, workers=1, **traffic)


STAGES: dict[str, tuple[Any, ...]] = {
    "network": (lambda s: nr.read_network(s.folder / "roads.gpkg", simplify=False),),
    "simplified": (lambda s: nr.read_network(s.folder / "roads.gpkg"),),
    "places": (lambda s, roads: nr.add_places(roads, s.folder / "places.csv"), "network"),
    "bridges": (lambda s, roads: nr.add_bridges(roads, nr.read_bridges(s.folder / "bridges.csv")), "places"),
    "hierarchy": (lambda s, roads: nr.build_hierarchy(roads, workers=s.workers), "bridges"),
    "impact": (lambda s, roads, tree: nr.impact_index(roads, tree, s.quake), "bridges", "hierarchy"),
    "forecast": (
        lambda s, roads: nr.forecast(
            roads, policy=nr.read_policy("deck-3"), samples=s.samples, workers=s.workers
        ),
        "bridges",
    ),
    "damage": (Study.damage, "bridges", "hierarchy"),
    "criticality": (lambda s, roads: nr.criticality(roads, workers=s.workers), "bridges"),
    "traffic": (lambda s, roads: nr.simulate_traffic(roads, demand=demand_of(roads)), "bridges"),
    "resilience": (Study.resilience, "bridges"),
    "crews": (partial(Study.resilience, crews=10), "bridges"),
    "retrofit": (
        lambda s, roads: nr.plan_retrofit(
            roads, hazard=s.quake, budget=2e3 * s.links, samples=200, workers=1
        ),
        "bridges",
    ),
    "maintenance": (lambda s, roads: nr.plan_maintenance(roads, budget=2e4 * s.links, workers=1), "bridges"),
    "writing": (lambda s, damage: nr.write_results(damage, s.folder / "results"), "damage"),
}
# The samples of each job of the speed-up: a few seconds' worth
JOBS = {"damage": 12_000, "forecast": 10_000}


def _other_processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, get_context("spawn"), _quiet)


def _quiet() -> None:
    warnings.simplefilter("ignore", nr.NetriskWarning)


def _written(root: Path, links: int) -> Path:
    (folder := root / str(links)).mkdir()
    write_study(folder, links)
    return folder


def _verdict(met: bool) -> str:
    return "" if met else "  MISSED"


def state(root: Path, _: list[str]) -> None:
    with _other_processes(1) as other:  # so that inventing the study is not counted in the peak
        folder = other.submit(_written, root, STATE_LINKS).result()
    study = Study(folder, STATE_LINKS, STATE_SAMPLES, workers=None)
    print(f"{'stage':12}{'processor':>11}{'clock':>9}{'peak so far':>13}")
    for stage in ("network", "places", "bridges", "hierarchy", "damage", "writing"):
        study[stage]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        processor, clock = study.seconds[stage]
        print(f"{stage:12}{processor:9.1f} s{clock:7.1f} s{peak / 1e9:10.2f} GB", flush=True)
    damage, size_mb = study["damage"], (folder / "results" / "map.html").stat().st_size / 1e6
    print(
        f"{len(damage.links):,} links, {len(damage.bridges):,} bridges, {STATE_SAMPLES:,} samples; "
        f"{damage.isolation['isolated'][0]:,.0f} people cut off; a map of {size_mb:.0f} MB"
    )
    print(f"Peak {peak / 1e9:.2f} GB (target under {MOST_GB}){_verdict(peak < MOST_GB * 1e9)}")


def growth(root: Path, stages: list[str]) -> None:
    sizes = WARM_UP_LINKS, USUAL_LINKS, 10 * USUAL_LINKS
    studies = [Study(_written(root, links), links) for links in sizes]
    print(f"{'links':12}{sizes[1]:10,}{sizes[2]:10,}   growth in processor time (target {MOST_GROWTH}x)")
    for stage in stages or STAGES:
        for study in studies:
            study[stage]
        usual, large = (study.seconds[stage][0] for study in studies[1:])
        ratio = large / usual
        print(
            f"{stage:12}{usual:8.2f} s{large:8.2f} s{ratio:8.1f}x{_verdict(ratio <= MOST_GROWTH)}", flush=True
        )


@cache
def _prepared(folder: Path) -> Study:
    return Study(folder, SPEEDUP_LINKS)


def _clock_s(folder: Path, job: str, workers: int, samples: int | None = None) -> float:
    """The whole analysis, with the parts that only one thread can do."""
    study = _prepared(folder)
    study.samples, study.workers = samples or JOBS[job], workers
    study.results.pop(job, None)
    study[job]
    return study.seconds[job][1]


def _on_dask_s(cluster: Cluster, folder: Path, job: str, samples: int | None = None) -> float:
    with nr.use_scheduler(cluster.address):
        return _clock_s(folder, job, 1, samples)


@contextmanager
def _cluster_of(workers: int, root: Path) -> Iterator[Cluster]:
    (folder := root / f"cluster-{workers}").mkdir()
    with loopback_cluster(folder) as cluster:
        for _ in range(workers):
            cluster.start_worker()
        cluster.wait_for(workers)
        yield cluster


def speedup(root: Path, jobs: list[str]) -> None:
    folder = _written(root, SPEEDUP_LINKS)
    with (
        _other_processes(1) as first,
        _other_processes(1) as second,
        _cluster_of(1, root) as small,
        _cluster_of(2, root) as large,
    ):

        def both(job: str, samples: int | None = None) -> float:
            running = [each.submit(_clock_s, folder, job, 1, samples) for each in (first, second)]
            return max(each.result() for each in running)

        def round_of(job: str, samples: int | None = None) -> list[float]:
            """Every way in turn, so that a slow spell of the machine does not favour one."""
            threads = [_clock_s(folder, job, count, samples) for count in (1, 2)]
            dask = [_on_dask_s(cluster, folder, job, samples) for cluster in (small, large)]
            return [both(job, samples), *threads, *dask]

        for job in jobs or JOBS:
            round_of(job, WARM_UP_SAMPLES)
            rounds = [round_of(job) for _ in range(ROUNDS)]
            apart, one, two, one_dask, two_dask = map(statistics.median, zip(*rounds, strict=True))
            possible = 2 * one / apart
            print(
                f"{job}, {JOBS[job]:,} samples: two independent processes do {possible:.2f}x the work of one"
            )
            for name, slow, fast in (("thread", one, two), ("Dask worker", one_dask, two_dask)):
                ratio = slow / fast
                verdict = (
                    _verdict(ratio >= LEAST_SPEEDUP) if possible >= LEAST_SPEEDUP else "  (machine busy)"
                )
                times = f"one {name} {slow:.2f} s, two {fast:.2f} s"
                print(f"  {times}: {ratio:.2f}x (target {LEAST_SPEEDUP}x){verdict}", flush=True)


if __name__ == "__main__":
    parts = {"state": (state, []), "growth": (growth, list(STAGES)), "speedup": (speedup, list(JOBS))}
    part, choices = parts.get("".join(sys.argv[1:2]), (None, []))
    if part is None or set(sys.argv[2:]) - set(choices):
        sys.exit(f"{__doc__}\nStages: {' '.join(STAGES)}\nJobs: {' '.join(JOBS)}")
    _quiet()
    with tempfile.TemporaryDirectory() as temporary:
        part(Path(temporary), sys.argv[2:])
