"""Where things are kept, and writing them so that a crash never leaves half a file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import platformdirs

from eegaffect.errors import UserError


def data_folder() -> Path:
    """The user's own recordings and models."""
    return Path(os.environ.get("EEGAFFECT_HOME") or platformdirs.user_data_dir("eegaffect"))


def people_folder() -> Path:
    """Holds a folder for each person who has begun a calibration."""
    return data_folder() / "people"


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"The folder {path} cannot be made ({error.strerror}). Choose another."
        ) from error
    return path


def require_writable(folder: Path, purpose: str, remedy: str = "Choose another folder.") -> None:
    """Raises UserError unless files can be made in a folder, which need not exist yet.

    Only trying tells, since permissions say nothing of a read-only disk or a network share.
    """
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise UserError(f"Cannot {purpose} in {folder} ({error.strerror}). {remedy}") from error


@contextmanager
def atomic_write(path: Path) -> Iterator[TextIO]:
    """A text file that takes the place of `path` only once it is whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise UserError(
            f"{path} cannot be written ({error.strerror}). Choose another place, or make room."
        ) from error
    finally:
        if partial.is_file():
            partial.unlink()
