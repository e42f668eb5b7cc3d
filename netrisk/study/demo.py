"""Where the bundled studies lie."""

from pathlib import Path

from netrisk.checks import check_choice

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the data inside the package; a clone keeps it beside it.
DATASETS = _PACKAGE / "_datasets" if (_PACKAGE / "_datasets").is_dir() else _PACKAGE.parent / "datasets"


def demo_file(name: str) -> Path:
    return DATASETS / f"{check_choice('The demo', name, ('texas', 'coquimbo'))}.toml"
