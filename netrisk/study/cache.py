"""Finished stages, kept on disk under the fingerprint of all that they depend on.

A stage is a function, so its key takes in its arguments, the files that its readers opened or looked for, and
netrisk's own code. Nobody lists them by hand. Each stage is a zip of JSON and Parquet.
"""

import dataclasses
import functools
import hashlib
import io
import json
import os
import re
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from netrisk._core.keywords import without
from netrisk._core.notes import Notes
from netrisk.io.files import files_like, recording_lookups
from netrisk.io.writing import save_bytes
from netrisk.study.results import STORED_TYPES

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

FOLDER = ".stages"
_KEPT_OF_EACH = 3
_PACKAGE = Path(__file__).resolve().parent.parent
_SOURCES = (".py", ".json", ".csv", ".toml")
_NO_EFFECT = ("workers", "context")  # keywords that change no result
_KIND = "\0kind"  # no key of a table or a summary


class StageCache:
    """`ran` and `reused` list the stages by name, in order. Paths count from `home`, so that it can move."""

    def __init__(self, home: Path, results: Path, announce: Callable[[str], None], *, fresh: bool) -> None:
        self._home, self._folder, self._announce, self._fresh = (
            home.resolve(),
            results / FOLDER,
            announce,
            fresh,
        )
        self._digest = functools.cache(_digest)
        self._by_call: dict[str, Any] = {}
        self._keys: dict[int, tuple[str, Any]] = {}  # by id, which lasts while the result is held
        self.ran: list[str] = []
        self.reused: list[str] = []

    def derive(
        self, work: Callable[Arguments, Result], *given: Arguments.args, **named: Arguments.kwargs
    ) -> Result:
        """Do a quick step on every run. Its result may then be an argument of a stage."""
        if (call := self._call(work, given, named)) not in self._by_call:
            with recording_lookups() as lookups:
                result = work(*given, **named)
            self._remember(call, self._files(lookups), result)
        return cast(Result, self._by_call[call])

    def stage(
        self,
        name: str,
        doing: str,
        work: Callable[Arguments, Result],
        *given: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """New work is read back from its file too, so that a resumed run goes on from the same values."""
        if (call := self._call(work, given, named)) not in self._by_call:
            path = self._folder / f"{name}-{call[:32]}.zip"
            if not self._fresh and (kept := self._kept(path, given)):
                self.reused.append(name)
            else:
                self._announce(doing)
                with recording_lookups() as lookups:
                    result = work(*given, **named)
                save_bytes(content := _packed([self._files(lookups), result], given), path)
                kept = _unpacked(io.BytesIO(content), given)
                self.ran.append(name)
            self._remember(call, *kept)
        return cast(Result, self._by_call[call])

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

    def _call(self, work: Callable[..., Any], given: tuple[Any, ...], named: dict[str, Any]) -> str:
        return _hash([_code_digest(), work.__qualname__, self._plain([given, without(named, *_NO_EFFECT)])])

    def _plain(self, value: Any) -> Any:
        """An earlier result stands by its key. Any other object that JSON cannot hold raises an error."""
        if id(value) in self._keys:
            return self._keys[id(value)][0]
        if isinstance(value, list | tuple):
            return list(map(self._plain, value))
        if isinstance(value, dict):
            return {key: self._plain(each) for key, each in value.items()}
        return self._relative(value) if isinstance(value, Path) else value

    def _relative(self, path: Path) -> str:
        with suppress(ValueError):  # on another drive
            return os.path.relpath(path.resolve(), self._home)
        return str(path)

    def _remember(self, call: str, files: list[Any], result: Any) -> None:
        self._by_call[call] = result
        if result is not None:
            self._keys.setdefault(id(result), (_hash([call, files]), result))

    def _files(self, lookups: Iterable[tuple[Path, str]]) -> list[Any]:
        return [
            [
                self._relative(folder),
                pattern,
                {each.name: self._digest(each) for each in files_like(folder, pattern)},
            ]
            for folder, pattern in sorted(lookups)
        ]

    def _kept(self, path: Path, given: tuple[Any, ...]) -> Any:
        """None if the file is absent or damaged (the zip has checksums), or its sources have changed."""
        with suppress(
            OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile, pa.ArrowException
        ):
            files, result = _unpacked(path, given)
            if all(self._files([(self._home / each[0], each[1])]) == [each] for each in files):
                with suppress(OSError):
                    path.touch()
                return files, result
        return None


def _hash(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _digest(file: Path) -> str:
    """A file that cannot be opened was not read either."""
    with suppress(OSError), file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


@functools.cache
def _code_digest() -> str:
    """So that a corrected method never hands back the results of the faulty one."""
    sources = (path for path in _PACKAGE.rglob("*") if path.suffix in _SOURCES)
    return _hash(
        [_digest(path) for path in sorted(sources) if "_datasets" not in path.relative_to(_PACKAGE).parts]
    )


def _packed(result: Any, given: tuple[Any, ...]) -> bytes:
    def plain(value: Any) -> Any:
        if shared := [at for at, each in enumerate(given) if each is value]:
            return {_KIND: "argument", "at": shared[0]}
        if isinstance(value, pd.DataFrame):
            # Plain Parquet and the name of a CRS, since GeoParquet's definition of one takes long to parse.
            name, is_shaped = f"{len(archive.namelist())}.parquet", isinstance(value, gpd.GeoDataFrame)
            archive.writestr(
                name, _with_one_type_a_column(value.to_wkb() if is_shaped else value).to_parquet()
            )
            return {_KIND: "table", "name": name} | (
                {"crs": value.crs and value.crs.srs} if is_shaped else {}
            )
        if not dataclasses.is_dataclass(value):
            return None if value is pd.NA else value.tolist()
        fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        if isinstance(value, Notes):
            for name in ("assumptions", "warnings"):
                fields[name] = [{_KIND: "Message", **vars(each)} for each in value.messages(fields[name])]
        return {_KIND: type(value).__name__, **fields}

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("stage.json", json.dumps(result, default=plain))
    return packed.getvalue()


def _unpacked(source: Path | io.BytesIO, given: tuple[Any, ...]) -> Any:
    def restored(entry: dict[str, Any]) -> Any:
        kind = entry.pop(_KIND, None)
        if kind == "table":
            table = pd.read_parquet(io.BytesIO(archive.read(entry["name"])))
            if "crs" not in entry:
                return table
            shapes = gpd.GeoSeries.from_wkb(table["geometry"], crs=entry["crs"])
            return gpd.GeoDataFrame(table, geometry=shapes.rename("geometry"))
        return given[entry["at"]] if kind == "argument" else STORED_TYPES[kind](**entry) if kind else entry

    with zipfile.ZipFile(source) as archive:
        return json.loads(archive.read("stage.json"), object_hook=restored)


def _with_one_type_a_column(table: pd.DataFrame) -> pd.DataFrame:
    """The user's own columns may mix text, numbers and lists."""
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith(("mixed", "unknown"))
    ]
    return table.astype(dict.fromkeys(mixed, "str"))
