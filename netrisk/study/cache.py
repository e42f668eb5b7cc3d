"""Finished stages, kept on disk under the fingerprint of their inputs. Each is a zip of JSON and Parquet."""

import dataclasses
import hashlib
import io
import json
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.layers import split_layer
from netrisk.io.writing import save_bytes

_PACKAGE = Path(__file__).resolve().parent.parent
_SOURCES = (".py", ".json", ".csv", ".toml")
_SIDECARS = r"\.(dbf|prj|cpg|shx|tfw|hdr|ige|(\w+\.)?(aux\.xml|msk|ovr)|gpkg-wal)"
_OTHER_TABLES = r"(links?|nodes?|geometry|config)(\.csv)?\.\w+"
FOLDER = ".stages"
_KEPT_OF_EACH = 3
_DATA = "stage.json"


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


class StageResult(NamedTuple):
    """What a stage's work gives: JSON values, frames and notes."""

    data: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: Notes


class Stage(NamedTuple):
    key: str
    data: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: Notes


class Store:
    """`ran` and `reused` list the stages by name, in order."""

    def __init__(self, results: Path, announce: Callable[[str], None], *, fresh: bool) -> None:
        self._folder, self._announce, self._fresh = results / FOLDER, announce, fresh
        self._fingerprints = Fingerprints()
        self._stages: dict[str, Stage] = {}
        self.ran: list[str] = []
        self.reused: list[str] = []

    def stage(self, name: str, doing: str, inputs: Any, work: Callable[[], StageResult]) -> Stage:
        """`inputs` must hold all that the work depends on, with earlier stages by their `key`.

        New work is read back from its file too, so that a resumed run goes on from the very same values.
        """
        key = self._fingerprints.of([name.split("_")[0], inputs])
        if key in self._stages:
            return self._stages[key]
        path = self._folder / f"{name}-{key[:32]}.zip"
        if not self._fresh and (found := _kept(path)):
            self.reused.append(name)
        else:
            self._announce(doing)
            content = _packed(work())
            save_bytes(content, path)
            found = _unpacked(io.BytesIO(content))
            self.ran.append(name)
        self._stages[key] = Stage(key, *found)
        return self._stages[key]

    def prune(self) -> None:
        """Keep the last few of each stage, for those who go back and forth between budgets."""
        with suppress(OSError):
            seen: list[str] = []
            for path in sorted(self._folder.iterdir(), key=lambda path: -path.stat().st_mtime_ns):
                if named := re.fullmatch(r"(\w+)-[0-9a-f]{32}\.zip", path.name):
                    seen.append(named[1])
                    if seen.count(named[1]) > _KEPT_OF_EACH:
                        path.unlink()
                elif ".saving-" in path.name:
                    path.unlink()


def _kept(path: Path) -> StageResult | None:
    """None if the file is absent or damaged, which the zip's checksums show."""
    try:
        found = _unpacked(path)
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile, pa.ArrowException):
        return None
    with suppress(OSError):
        path.touch()
    return found


def _packed(found: StageResult) -> bytes:
    # Plain Parquet and the name of a CRS, since GeoParquet's definition of one takes long to parse.
    shaped = {name: table for name, table in found.tables.items() if isinstance(table, gpd.GeoDataFrame)}
    content = {
        "data": found.data,
        "tables": list(found.tables),
        "crs": {name: table.crs and table.crs.srs for name, table in shaped.items()},
        "notes": dataclasses.asdict(found.notes),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(_DATA, json.dumps(content, default=_plain))
        for name, table in found.tables.items():
            parquet = io.BytesIO()
            _with_one_type_a_column(table.to_wkb() if name in shaped else table).to_parquet(parquet)
            archive.writestr(f"{name}.parquet", parquet.getvalue())
    return packed.getvalue()


def _unpacked(source: Path | io.BytesIO) -> StageResult:
    with zipfile.ZipFile(source) as archive:
        content = json.loads(archive.read(_DATA))
        tables = {
            name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet"))) for name in content["tables"]
        }
    for name, crs in content["crs"].items():
        shapes = gpd.GeoSeries.from_wkb(tables[name]["geometry"], crs=crs)
        tables[name] = gpd.GeoDataFrame(tables[name], geometry=shapes.rename("geometry"))
    return StageResult(content["data"], tables, Notes(**content["notes"]))


def _plain(value: Any) -> Any:
    return None if value is pd.NA else value.tolist()


def _with_one_type_a_column(table: pd.DataFrame) -> pd.DataFrame:
    """The user's own columns may mix text, numbers and lists."""
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith(("mixed", "unknown"))
    ]
    return table.astype(dict.fromkeys(mixed, "str"))
