"""The other files of a recording that has several. They are looked for only beside the first."""

import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from shutil import rmtree

from eegaffect.arrays import Samples
from eegaffect.errors import UserError
from eegaffect.formats.recording import Recording

_allows: ContextVar[Callable[[Path], bool] | None] = ContextVar("allows", default=None)


@contextmanager
def only_companions_that(allows: Callable[[Path], bool] | None) -> Iterator[None]:
    """While recordings are opened, refuse any companion that `allows` does not, such as a link."""
    token = _allows.set(allows)
    try:
        yield
    finally:
        _allows.reset(token)


def base_name(name: str) -> str:
    """A file's name without its folders, whichever system wrote it."""
    return PureWindowsPath(name).name


def find_companion(path: Path, *names: str) -> Path | None:
    """The first of these files that lies beside `path`, in any letter case."""
    beside = sorted(file.name for file in path.parent.iterdir())
    for name in map(base_name, names):
        matches = [name] if name in beside else [n for n in beside if n.lower() == name.lower()]
        for file in map(path.with_name, matches):
            if (allows := _allows.get()) and not allows(file):
                raise UserError(
                    f"Its file {file.name} is a link out of the folders that this server may "
                    "open. Copy that file here, or add its folder with --allow-dir."
                )
            if file.is_file():
                return file
            if file.is_symlink():
                raise UserError(
                    f"Its file {file.name} is a link to nothing. If the data set is annexed, "
                    "download that file with datalad get or git annex get."
                )
    return None


def need_companion(path: Path, role: str, *names: str) -> Path:
    """As `find_companion`, for a file without which the recording cannot be read."""
    if found := find_companion(path, *names):
        return found
    raise UserError(
        f"Its {role} {base_name(names[0])[:100]!r} is missing. Put that in the same folder."
    )


class Scratch:
    """A temporary folder that only this user can read. It is deleted with this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="eegaffect-"))
        self.delete = weakref.finalize(self, rmtree, self.path, ignore_errors=True)

    def holding(self, read: Callable[[Path], Recording]) -> Recording:
        """What `read` makes in the folder, which lasts for as long as anyone can read from it."""
        try:
            recording = read(self.path)
        except BaseException:
            self.delete()
            raise

        def blocks(_kept: Scratch = self) -> Iterator[Samples]:
            yield from recording.blocks()

        return replace(recording, blocks=blocks)
