"""The child process in which calibration fits a person's model. It is not a command for users.

Run as `python -m eegaffect.cli.fit_person MANIFEST OUT RESULT`, it writes a `FitResult` to the
file RESULT. If it crashes, it writes none. It works under its parent's lock on the person's folder,
so it ends as soon as its stdin closes, which means that the parent has gone.
"""

import os
import shlex
import sys
import threading
from pathlib import Path

from eegaffect.calibration.fitting import DESCRIPTION, FitResult
from eegaffect.errors import UserError
from eegaffect.inference.model_info import PERSONAL_MODEL
from eegaffect.storage import atomic_write
from eegaffect_train import commands
from eegaffect_train.data.config import DataConfig
from eegaffect_train.training import CardMetadata

_ARCHITECTURE = "linear"


def fit_person(manifest: Path, out: Path) -> FitResult:
    """The card names the `train` command that would give the same model."""
    command = [
        "eegaffect",
        "train",
        str(manifest),
        "--arch",
        _ARCHITECTURE,
        "--name",
        PERSONAL_MODEL,
    ]
    command += ["--description", DESCRIPTION, "--out", str(out)]
    metadata = CardMetadata(shlex.join(command), PERSONAL_MODEL, DESCRIPTION)
    try:
        card = commands.train([manifest], out, _ARCHITECTURE, {}, DataConfig(), metadata)
    except (UserError, OSError) as error:
        return FitResult(error=str(error))
    return FitResult(card=card)


def _end_with_parent() -> None:
    # On Windows, loading a library can hang while a thread is reading stdin itself.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    _end_with_parent()
    manifest, out, result_file = map(Path, sys.argv[1:])
    result = fit_person(manifest, out)
    with atomic_write(result_file) as file:
        file.write(result.model_dump_json())
