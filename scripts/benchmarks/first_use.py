"""Each demo's first run, with nothing compiled, beside a later one.

python -m scripts.benchmarks.first_use [texas] [coquimbo]

The target is a first run within three times a later one, or one that says that it is compiling. Every run
writes to a new folder, so none reuses a stage.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DEMOS = ("texas", "coquimbo")
TARGET, WARM_RUNS = 3, 2


def timed(*arguments: str | Path, cache: Path) -> tuple[float, bool]:
    """The seconds that a command takes, and whether it said that it was compiling."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache / "numba"), "MPLCONFIGDIR": str(cache / "fonts")}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "netrisk", *arguments], env=environment, capture_output=True, check=False
    )
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    return time.perf_counter() - start, b"Compiling" in done.stderr


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print(f"netrisk --help: {min(timed('--help', cache=Path(scratch))[0] for _ in range(3)):.2f} s")
        for name in names or DEMOS:
            folder = Path(scratch, name)
            (cold_s, has_told), *warm = (
                timed("demo", name, "--no-open", "-o", folder / str(run), cache=folder)
                for run in range(1 + WARM_RUNS)
            )
            if any(has_compiled for _, has_compiled in warm):
                sys.exit(f"{name}: a later run compiled again, so some kernel is not cached.")
            warm_s = min(seconds for seconds, _ in warm)
            print(
                f"{name}: first run {cold_s:.1f} s, later {warm_s:.1f} s: {cold_s / warm_s:.1f}x "
                f"(target {TARGET}x); {'says' if has_told else 'DOES NOT say'} that it is compiling"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
