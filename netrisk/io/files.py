"""Opening input files: existence, compression, size limits, encoding and hashes."""

import bz2
import codecs
import gzip
import hashlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias

from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.io.code_pages import likeliest_code_page

PathLike: TypeAlias = str | os.PathLike[str]

MAX_TEXT_BYTES = 2 * 1024**3
MAX_EXPANSION = 200
SMALL_ENOUGH_BYTES = 64 * 1024**2
_BLOCK_BYTES = 4 * 1024**2
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_lookups: ContextVar[set[tuple[Path, str]] | None] = ContextVar("lookups", default=None)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def recording_lookups() -> Iterator[set[tuple[Path, str]]]:
    """Collect what readers open or look for in this block, as the arguments of `files_like`."""
    token = _lookups.set(found := set[tuple[Path, str]]())
    try:
        yield found
    finally:
        _lookups.reset(token)


def files_like(folder: Path, pattern: str) -> list[Path]:
    """The files whose names fit, in any case. Readers seek companions here, so that a cache hears of it."""
    _record(folder, pattern)
    return sorted(
        each for each in folder.iterdir() if re.fullmatch(pattern, each.name, re.I) and each.is_file()
    )


def record_sidecars(path: Path) -> None:
    """GDAL opens files of the same stem by itself, such as a .prj or an .aux.xml."""
    for each in (path, path.resolve()):
        _record(each.parent, re.escape(each.stem) + r"\.(?!(toml|qg[sz]|qml|pdf|html|md)$).*(?<!-shm)")


def _record(folder: Path, pattern: str) -> None:
    if (found := _lookups.get()) is not None:
        found.add((folder, pattern))


def as_path(source: object) -> Path:
    """A path from the user, with ~ spelled out, that is safe to ask questions of. It need not exist."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(source).__name__}.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (pathlib's fails on "~$draft.xlsx")
    try:
        path.exists()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"{str(path)[:300]!r} cannot be opened ({reason}). Check the path and its rights."
        ) from error
    return path


def input_file(source: PathLike, notes: Notes) -> Path:
    """Check that a file is there and has content, and record its hash."""
    path = as_path(source)
    _record(path.parent, re.escape(path.name))
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the path.", code="missing_file")
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty. Save or download it again.")
        for part in (path, *_sidecars(path)):
            with part.open("rb") as stream:
                notes.add_input(part.name, hashlib.file_digest(stream, "sha256").hexdigest())
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror}). Check the path and its rights."
        ) from error
    return path


def _sidecars(path: Path) -> list[Path]:
    suffixes = (".dbf", ".prj") if path.suffix.lower() == ".shp" else ()
    return [path.with_suffix(suffix) for suffix in suffixes if path.with_suffix(suffix).exists()]


def is_compressed(path: Path) -> bool:
    return path.suffix.lower() in _OPENERS


def uncompressed_name(path: Path) -> Path:
    return path.with_suffix("") if is_compressed(path) else path


def format_suffix(path: Path) -> str:
    """The suffix that names the format, looking through compression: ".csv" for "a.CSV.gz"."""
    return uncompressed_name(path).suffix.lower()


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[Any, Any]]:
    """The file as it is stored, and as it unpacks."""
    try:
        with path.open("rb") as stored, _OPENERS.get(path.suffix.lower(), nullcontext)(stored) as stream:
            yield stored, stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged or cut short ({error}). Get a fresh copy.", code="damaged_file")


def read_head(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, unpacked, for telling formats apart."""
    with _unpacked(path) as (_, stream):
        return bytes(stream.read(size))


def read_blocks(path: Path) -> Iterator[bytes]:
    """Stream a file, unpacked, and stop as soon as it expands beyond reason."""
    total = 0
    with _unpacked(path) as (stored, stream):
        while block := stream.read(_BLOCK_BYTES):
            total += len(block)
            check_expansion(path, total, stored.tell())
            yield block


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A whole file, unpacked."""
    content, size = bytearray(), path.stat().st_size
    for block in read_blocks(path):
        content += block
        if max(len(content), size) > limit:
            raise InputError(
                f"{path} holds more than the limit of {limit // 1024**2:,} MiB for such a file. "
                "Check that it is the one you meant, or split it."
            )
    return bytes(content)


def archive_members(path: Path) -> list[str]:
    """The names in a zip archive (an xlsx is one), once its unpacked size is known to be sane."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise _damaged(path, error) from error
    check_expansion(path, sum(member.file_size for member in members), path.stat().st_size)
    return [member.filename for member in members]


def check_expansion(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    if unpacked_bytes > max(SMALL_ENOUGH_BYTES, MAX_EXPANSION * stored_bytes):
        raise InputError(
            f"{path} unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If you trust it, unpack it yourself."
        )


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def head_text(path: Path, size: int = 4096) -> str:
    """The start of a file as text, roughly decoded, for telling formats apart."""
    head = read_head(path, size)
    return head.decode(marked_encoding(head) or "utf-8", errors="replace").lstrip()


def read_text(path: Path, notes: Notes, limit: int = MAX_TEXT_BYTES) -> str:
    """A whole text file in any common encoding, with every line ending made "\\n"."""
    content = read_bytes(path, limit)
    marked = marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"{path} is not valid {marked} at byte {error.start}. Save it as UTF-8."
            ) from error
        is_binary = b"\0" in content
        text = "\0" if is_binary else content.decode(unmarked_encoding(content, path.name, notes), "replace")
    if "\0" in text.rstrip("\0") or not text.strip("\0"):
        raise InputError(f"{path} is not a text file. Check that it is the file you meant.")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def unmarked_encoding(content: bytes, name: str, notes: Notes) -> str:
    """The encoding of text that states none. Anything but flawless UTF-8 gets a warning."""
    lenient = content.decode("utf-8", errors="replace")
    broken = lenient.count("\ufffd") - content.count("\ufffd".encode())
    if not broken:
        return "utf-8"
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) > 4 * broken:
        notes.warn(f"{name} has {broken:,} bytes that are not UTF-8, shown as \ufffd.", "broken_text")
        return "utf-8"
    encoding = likeliest_code_page(content)
    notes.warn(
        f"{name} is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8.", "code_page"
    )
    return encoding
