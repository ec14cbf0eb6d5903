"""The child process in which calibration fits a person's model. It is not a command for users.

Run as `python -m eegaffect.cli.fit_person MANIFEST OUT`, it loads all that it needs, and waits for
a line on stdin that names a file. Then it fits, and writes a `FitResult` to that file. If it
crashes, it writes none. It works under its parent's lock on the person's folder, so it ends as soon
as its stdin closes, which means that the parent has gone.
"""

import gc
import os
import shlex
import sys
import threading
from pathlib import Path

import numpy as np

from eegaffect.calibration.fitting import DESCRIPTION, FitResult
from eegaffect.errors import UserError
from eegaffect.features.config import FeatureConfig
from eegaffect.features.extractor import frames_of
from eegaffect.inference.model_info import PERSONAL_MODEL
from eegaffect.montage.layout import Layout
from eegaffect.montage.presets import HEADSETS
from eegaffect.storage import atomic_write
from eegaffect_train import commands
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.manifest import PASSBAND
from eegaffect_train.models.linear import LinearSettings
from eegaffect_train.training import CardMetadata

_ARCHITECTURE = LinearSettings.name
_WARM_UP_S = 10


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


def _warm_up() -> None:
    """Load the kernels of the signal path, or compile them, by running it on noise."""
    electrodes, frame = HEADSETS["epoc"], LinearSettings().frame(PASSBAND)
    features = FeatureConfig(electrodes=electrodes, passband=PASSBAND, frame=frame)
    noise = np.random.default_rng(0).normal(0, 10, (_WARM_UP_S * features.rate, len(electrodes)))
    list(frames_of([noise], Layout(electrodes, features.rate), features))
    gc.freeze()  # so that the collector never walks through all that is loaded, even at exit


def _wait_for_parent() -> Path:
    """The file that the parent names. This process ends if the parent does, now or later."""
    # On Windows, loading a library can hang while a thread is reading stdin itself.
    lifeline = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def end_with_parent() -> None:
        lifeline.read(1)
        os._exit(1)

    if not (line := lifeline.readline()):
        end_with_parent()
    threading.Thread(target=end_with_parent, daemon=True).start()
    return Path(os.fsdecode(line.removesuffix(b"\n")))


if __name__ == "__main__":
    manifest, out = map(Path, sys.argv[1:])
    _warm_up()
    result_file = _wait_for_parent()
    result = fit_person(manifest, out)
    with atomic_write(result_file) as file:
        file.write(result.model_dump_json())
