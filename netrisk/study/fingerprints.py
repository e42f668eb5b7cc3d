"""What a stage depends on, as one hash: its settings, the content of its files, and netrisk's own code."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from netrisk.errors import InputError
from netrisk.io.layers import split_layer

_PACKAGE = Path(__file__).resolve().parent.parent
_SOURCES = (".py", ".json", ".csv", ".toml")
_SIDECARS = r"\.(dbf|prj|cpg|shx|tfw|hdr|ige|(\w+\.)?(aux\.xml|msk|ovr)|gpkg-wal)"
_OTHER_TABLES = r"(links?|nodes?|geometry|config)(\.csv)?\.\w+"


class Fingerprints:
    """Reads each file once. Where a file lies does not count, so a study's folder can move."""

    def __init__(self) -> None:
        self._of_file = cache(_digest)

    def of(self, inputs: Any) -> str:
        text = json.dumps([_code_digest(), inputs], sort_keys=True, default=self._content)
        return hashlib.sha256(text.encode()).hexdigest()

    def _content(self, source: Path) -> list[Any]:
        file = Path(split_layer(source)[0])
        try:
            return [source.name, {part.name: self._of_file(part) for part in _read_with(file)}]
        except OSError as error:
            raise InputError(f"{file} cannot be opened ({error.strerror}). Check its rights.") from error


def _read_with(file: Path) -> list[Path]:
    """A file, and those beside it that a reader may open unasked."""
    name, folder = file.name.lower(), file if file.is_dir() else file.parent
    patterns = [re.escape(name), re.escape(file.stem) + _SIDECARS]
    if file.is_dir():
        patterns += [_OTHER_TABLES, r"model\.json"]
    elif re.fullmatch(r"links?(\.csv)?\.\w+", name):
        patterns.append(_OTHER_TABLES)
    elif ".tntp" in name or re.search(r"net(work)?\.(txt|dat)", name):
        patterns.append(r".*(nodes?|flow)\..+")
    wanted = re.compile("|".join(patterns), re.IGNORECASE)
    return [other for other in folder.iterdir() if wanted.fullmatch(other.name) and other.is_file()]


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def _code_digest() -> str:
    """So that a corrected method never hands back the results of the faulty one."""
    sources = (path for path in _PACKAGE.rglob("*") if path.suffix in _SOURCES)
    own = sorted(path for path in sources if "_datasets" not in path.relative_to(_PACKAGE).parts)
    return hashlib.sha256("".join(map(_digest, own)).encode()).hexdigest()
