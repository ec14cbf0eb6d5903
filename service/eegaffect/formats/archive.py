"""A zip or gzip of one recording. Readers seek and make several passes, so it is unpacked."""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from eegaffect.errors import UserError, listed
from eegaffect.formats.companions import base_name
from eegaffect.formats.recording import MultiFileReader

SUFFIXES = (".zip", ".gz")
MAX_BYTES = 2 << 30
MAX_RATIO = 100
"""Of the unpacked size to the packed one. Recordings shrink far less."""
ANY_RATIO_BYTES = 32 << 20

_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_BLOCK_BYTES = 1 << 20
_ENCRYPTED = 0x1
_MOST_FILES = 64
_WINDOWS_FILES = ("desktop.ini", "thumbs.db")
_LONGEST_NAME = 200
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, ValueError, RuntimeError)


def recognises(start: bytes) -> bool:
    return start.startswith((_ZIP, _GZIP))


def unpack(archive: Path, folder: Path, formats: Sequence[MultiFileReader]) -> Path:
    """Unpack the recording's files into `folder`, and return the one to open.

    The bytes are counted as they come, since the size that an archive states may be false.
    """
    left = min(MAX_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * archive.stat().st_size))
    copies = []
    try:
        for name, content in _contents(archive, formats):
            copies.append(folder / _safe_name(name))
            with copies[-1].open("xb") as copy:
                while block := content.read(_BLOCK_BYTES):
                    if (left := left - len(block)) < 0:
                        raise _too_large()
                    _write(copy, block)
    except _DAMAGE as error:
        raise UserError(
            f"It is not text, but an archive that is damaged or cut short ({error}). Copy it again."
        ) from error
    return copies[0]


def _too_large() -> UserError:
    return UserError(
        f"It unpacks to more than the limit of {MAX_BYTES >> 30} GiB, or {MAX_RATIO} times its own "
        "size. Unpack it yourself, and give that file."
    )


def _safe_name(name: str) -> str:
    """A name that stays in its folder, and has a suffix that does not say gzip."""
    name = re.sub(r"[\0-\x1f:]", "_", base_name(name))
    name = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
    return name if Path(name).suffix not in ("", ".", ".gz") else f"{name}.unpacked"


def _write(copy: IO[bytes], block: bytes) -> None:
    try:
        copy.write(block)
        copy.flush()
    except OSError as error:
        raise UserError(
            f"It cannot be unpacked into {tempfile.gettempdir()} ({error.strerror}). "
            "Make room there, or unpack it yourself."
        ) from error


def _contents(
    archive: Path, formats: Sequence[MultiFileReader]
) -> Iterator[tuple[str, IO[bytes] | BufferedIOBase]]:
    with archive.open("rb") as file:
        if file.peek(len(_GZIP)).startswith(_GZIP):
            with gzip.open(file) as content:
                yield archive.stem, content
            return
        with zipfile.ZipFile(file) as files:
            for entry in _one_recording(files, formats):
                with files.open(entry) as member:
                    yield entry.filename, member


def _one_recording(
    archive: zipfile.ZipFile, formats: Sequence[MultiFileReader]
) -> list[zipfile.ZipInfo]:
    """Its files, with the one to open first."""
    files = [entry for entry in archive.infolist() if _is_users_file(entry.filename)]
    if sum(file.file_size for file in files) > MAX_BYTES:
        raise _too_large()
    first = _first_file([Path(base_name(file.filename).lower()) for file in files], formats)
    if first is None:
        raise UserError(
            f"It is a zip of {listed((repr(file.filename[:60]) for file in files), most=4)}, not "
            "of one recording. Unpack it and give one; or if it is a spreadsheet, save it as CSV."
        )
    # The other methods unpack a block of any size at once, which no limit could stop.
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(file.flag_bits & _ENCRYPTED or file.compress_type not in usual for file in files):
        raise UserError("It is a zip with a password or an unusual compression. Unpack it first.")
    return [files.pop(first), *files]


def _is_users_file(path: str) -> bool:
    """Not a folder, nor a hidden file such as macOS and Windows add."""
    name = base_name(path).lower()
    return not (path.endswith(("/", "\\")) or name.startswith(".") or name in _WINDOWS_FILES)


def _first_file(names: list[Path], formats: Sequence[MultiFileReader]) -> int | None:
    """Which file to open, if these are one file, a header and its companions, or a split FIF."""
    if len(names) == 1:
        return 0
    if not 1 < len(names) == len(set(names)) <= _MOST_FILES:
        return None
    for each in formats:
        headers = [name for name in names if name.suffix not in each.COMPANION_SUFFIXES]
        if len(headers) == 1 and headers[0].suffix in each.SUFFIXES:
            return names.index(headers[0])
    first = min(names, key=lambda name: len(name.name))
    parts = {first, *(Path(f"{first.stem}-{number}.fif") for number in range(1, len(names)))}
    return names.index(first) if first.suffix == ".fif" and set(names) == parts else None
