"""Keep two processes from writing one person's folder at once."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from eegaffect.errors import UserError
from eegaffect.storage import make_folder

_PATIENCE_S = 2
"""Long enough for a session that has just stopped to close its recording."""


@contextlib.contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Hold a person's folder, which need not exist. The system lets go if the process dies.

    The lock's file lies beside the folder, so that its holder can move or delete the folder.
    """
    file = make_folder(folder.parent) / f".{folder.name}.lock"
    lock = FileLock(file, thread_local=False)
    try:
        lock.acquire(_PATIENCE_S)
    except Timeout as error:
        raise UserError(
            f"{folder.name} is in a session on a running server, or is being fitted or deleted. "
            "Finish or stop that session on its calibration page, or stop its server, and try "
            "again."
        ) from error
    except OSError as error:
        raise UserError(
            f"{file} cannot be written ({error.strerror}). Make its folder writable, or set "
            "EEGAFFECT_HOME to one that is."
        ) from error
    try:
        yield
    finally:
        # Its name would outlast `forget`. On Windows this fails, and filelock deletes it itself.
        with contextlib.suppress(OSError):
            file.unlink()
        lock.release()
