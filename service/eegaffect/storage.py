"""Where things are kept, and writing them so that a crash never leaves half a file."""

import os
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
