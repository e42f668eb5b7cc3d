"""Writing results so that a failure leaves the earlier ones whole."""

import json
import math
import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.errors import InputError, NetriskError
from netrisk.io.files import PathLike, as_path

SUMMARY = "summary.json"
# Other hidden folders, such as a study's .netrisk-cache, are not ours to clear up.
_SCRATCH = re.compile(r"\.netrisk-[a-z0-9_]{8}")


class _SavingError(NetriskError):
    """One file could not be written. Within `replacing` its path would mean nothing to the user."""


def output_folder(directory: PathLike) -> Path:
    """Check, before any work is done, that a path can become a folder."""
    folder = as_path(directory)
    blocker = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if not blocker.is_dir():
        raise InputError(f"{blocker} is a file, so results cannot go into {folder}. Choose another -o.")
    return folder


def earlier_summary(folder: Path) -> dict[str, Any]:
    """The summary that an earlier run left in a folder, or nothing."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not (isinstance(summary, dict) and "netrisk_version" in summary):
        return {}
    columns = summary.get("result_columns")
    by_table = columns.items() if isinstance(columns, dict) else ()
    return summary | {
        "files": _names(summary.get("files")),
        "result_columns": {table: _names(names) for table, names in by_table},
    }


def _names(listed: object) -> list[str]:
    return list(map(str, listed)) if isinstance(listed, list) else []


@contextmanager
def replacing(directory: PathLike) -> Iterator[Path]:
    """Yield a scratch folder; once all of it is written, its files take the place of the earlier results.

    Files of an earlier run that this one does not write are removed. Other files are never touched.
    """
    folder = output_folder(directory)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _recover(folder)
        scratch = folder / f".netrisk-{secrets.token_hex(4)}"
        try:
            (scratch / "new").mkdir(parents=True)
            yield scratch / "new"
            for path in filter(Path.is_file, (scratch / "new").iterdir()):
                _flush(path)
            with _uninterrupted():
                _swap(folder, scratch)
        finally:
            with _uninterrupted():
                _roll_back(folder, scratch)
    except (OSError, _SavingError) as error:
        raise NetriskError(
            f"Results cannot be written to {folder} ({_reason(error)}). Earlier ones are kept. "
            "Check the free space and the rights there, and close any program that has them open."
        ) from error


def _reason(error: BaseException | None) -> str:
    if isinstance(error, _SavingError):
        return _reason(error.__cause__)
    return getattr(error, "strerror", None) or str(error)


def _flush(path: Path) -> None:
    """Some file systems report a full disk only now, and a power cut loses what was not flushed."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def _swap(folder: Path, scratch: Path) -> None:
    new = sorted((path.name for path in (scratch / "new").iterdir()), key=SUMMARY.__eq__)
    present = {path.name for path in folder.iterdir() if path.is_file()}
    ours = present.intersection(earlier_summary(folder).get("files", ()))
    if foreign := sorted(name for name in new if (folder / name).exists() and name not in ours):
        raise InputError(
            f"{folder} already holds {', '.join(foreign)}, which no netrisk run wrote. "
            "Move it away, or choose another -o."
        )
    (scratch / "old").mkdir()
    for name in ours:
        _keep_copy(folder / name, scratch / "old" / name)
    # From now until "new" is empty the swap is unfinished, and can be undone from this list.
    (scratch / "partial").write_text("\n".join(new), encoding="utf-8")
    (scratch / "partial").replace(scratch / "incoming")
    # The summary goes first and comes last, so that a folder which has one never mixes two runs.
    for name in sorted(ours.difference(new) | ours.intersection([SUMMARY]), key=SUMMARY.__ne__):
        (folder / name).unlink()
    for name in new:
        (scratch / "new" / name).replace(folder / name)


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # FAT drives and some shares have no links
        shutil.copy2(file, copy)


def _roll_back(folder: Path, scratch: Path) -> None:
    """Undo an unfinished swap and remove the scratch folder. It may be killed at any step and run again."""
    if (scratch / "incoming").exists() and any(scratch.glob("new/*")):
        for name in reversed((scratch / "incoming").read_text("utf-8", "replace").splitlines()):
            if Path(name).name == name and not (scratch / "new" / name).exists():
                (folder / name).touch()
                (folder / name).replace(scratch / "new" / name)
        for name in sorted((path.name for path in (scratch / "old").iterdir()), key=SUMMARY.__eq__):
            if not (folder / name).exists():
                (scratch / "old" / name).replace(folder / name)
        (scratch / "incoming").unlink()
    shutil.rmtree(scratch, ignore_errors=True)


def _recover(folder: Path) -> None:
    """Clear up after a run that was killed outright."""
    for scratch in list(folder.iterdir()):
        if _SCRATCH.fullmatch(scratch.name) and scratch.is_dir():
            _roll_back(folder, scratch)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
        for caught in held:
            signal.raise_signal(caught)


def save_text(text: str, path: PathLike) -> None:
    save_bytes(text.encode("utf-8", "backslashreplace"), path)


def save_bytes(content: bytes, path: PathLike) -> None:
    """Write one file, so that a failure leaves the earlier one whole."""
    target = Path(os.path.realpath(as_path(path)))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a plain file. Name a file to write.")
        target.parent.mkdir(parents=True, exist_ok=True)
        prefix = f".{target.name[:40]}.saving-"
        for leftover in list(target.parent.iterdir()):  # of a program that was killed outright
            if re.fullmatch(re.escape(prefix) + "[0-9a-f]{8}", leftover.name):
                leftover.unlink(missing_ok=True)
        draft = target.with_name(prefix + secrets.token_hex(4))
        try:
            draft.write_bytes(content)
            _flush(draft)
            with suppress(OSError):  # there is no earlier file, or the drive keeps no rights
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _SavingError(
            f"{path} cannot be written ({_reason(error)}). Check the path, its rights and the free space."
        ) from error


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 without geometry. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    for name, column in table.items():
        if pd.api.types.is_bool_dtype(column):
            table[name] = column.map({True: "true", False: "false"})
        elif not pd.api.types.is_numeric_dtype(column):
            table[name] = _inert(column.astype("str"))
    header = _inert(pd.Series(table.columns, dtype="str")).tolist()
    table.to_csv(path, index=False, header=header, float_format="%.12g", lineterminator="\r\n")


def _inert(text: pd.Series) -> pd.Series:
    if not (signed := text.str.match(r"\s*[=+\-@]")).any():
        return text
    return text.mask(signed & ~text.str.fullmatch(r"[+-]?\d+(\.\d+)?"), "'" + text)


def write_json(content: dict[str, Any], path: Path) -> None:
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
