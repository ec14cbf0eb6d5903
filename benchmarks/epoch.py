"""An epoch of FC-TFS-CGRU against the release's, and the hours that full data sets would take.

Everything runs on a few simulated people, so the hours are projections. It needs 1 GB of disk.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from benchmarks.bids import write_people
from benchmarks.harness import Table
from benchmarks.release import release_environment
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.loading import open_dataset
from eegaffect_train.fitting.fit import fit
from eegaffect_train.fitting.preparation import prepare
from eegaffect_train.models.networks.base import NetworkSettings
from eegaffect_train.models.registry import choose_settings
from eegaffect_train.progress import duration

_NETWORK, _EPOCHS, _FOLDS, _TURNS = "fc-tfs-cgru", 4, 5, 5
_PEOPLE, _TRIALS = 5, 12
"""`train` fits to three of them, validates on one, and tests on one."""
_TRAINED_TRIALS = 3 * _TRIALS
_TWO_THREADS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "2")


@dataclass(frozen=True)
class FullSize:
    name: str
    trials: int
    fitted: int
    """The trials that are left once a fifth of the people are held out."""
    trained: int
    """Those that are left once a network has set aside a fifth more, to validate on."""
    epoch_scale: float
    """The size of a trial's frames, against one of DEAP's."""
    config: DataConfig


DEAP = FullSize("DEAP", 32 * 40, 25 * 40, 20 * 40, 1, DataConfig())
FACED = FullSize(
    "FACED", 123 * 28, 98 * 28, 78 * 28, 67 * 30 * 34 / (60 * 32 * 36), DataConfig(scale=(0, 7))
)


def _eegaffect(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "eegaffect", *map(str, arguments)]


def epoch_seconds(data: Path, environment: Mapping[str, str]) -> list[float]:
    """The median wall time and CPU time between the lines that `train` logs after each epoch."""
    out = Path(tempfile.mkdtemp(dir=data.parent), "model")
    command = _eegaffect("train", data, "--arch", _NETWORK, "--epochs", _EPOCHS, "--out", out)
    lines, ends = [], []
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env={**environment, **_TWO_THREADS}
    ) as process:
        for line in process.stderr or ():
            lines.append(line)
            if line.startswith("Epoch "):
                ends.append((time.perf_counter(), sum(psutil.Process(process.pid).cpu_times()[:2])))
            if len(ends) == _EPOCHS:
                process.terminate()
                return list(np.median(np.diff(ends, axis=0), axis=0))
    raise SystemExit("".join(lines))


def _projection(data: Path, full: FullSize, architecture: str, epoch_s: float) -> list[list[str]]:
    """Scaled by the number of trials. Features and `linear` use one core, so CPU time is taken."""
    [settings] = choose_settings([architecture], {})
    dataset = open_dataset(data, config=full.config)
    dataset = replace(dataset, sessions=dataset.sessions[:2])
    for _ in range(2):  # the first pass may compile
        start = time.process_time()
        with mock.patch.dict(os.environ, EEGAFFECT_CACHE=tempfile.mkdtemp(dir=data.parent)):
            task, windows = prepare(dataset, settings, full.config)
        features_s = (time.process_time() - start) / len(windows.trials) * full.trials
    if isinstance(settings, NetworkSettings):
        fit_s = settings.epochs * epoch_s * full.epoch_scale * full.trained / _TRAINED_TRIALS
    else:
        start = time.process_time()
        fit(task, windows).predict(windows)
        fit_s = (time.process_time() - start) / len(windows.trials) * full.fitted
    label = f"{full.name}, `{architecture}`, projected:"
    return [
        [f"{label} features alone", "", duration(features_s), ""],
        [f"{label} `train`", "", duration(features_s + fit_s), ""],
        [f"{label} `evaluate --folds {_FOLDS}`", "", duration(features_s + _FOLDS * fit_s), ""],
    ]


def run() -> Table:
    yield ["Work", "The release", "Now", "Faster by"]
    logging.getLogger("eegaffect_train").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        deap, faced = Path(name, "deap"), Path(name, "faced")
        size = "--subjects", _PEOPLE, "--trials", _TRIALS
        subprocess.run(
            _eegaffect("simulate", deap, "--layout", "deap", *size), check=True, capture_output=True
        )
        sides = release_environment(), os.environ
        turns = [[epoch_seconds(deap, side) for side in sides] for _ in range(_TURNS)]
        theirs, ours = np.median(turns, axis=0)
        work = f"An epoch of `{_NETWORK}` on {_TRAINED_TRIALS} simulated DEAP trials, validated"
        for label, then, now in zip((work, "Its CPU time"), theirs, ours, strict=True):
            yield [label, f"{then:.2f} s", f"{now:.2f} s", f"{then / now:.1f}×"]
        write_people(faced, 1)
        for data, full in ((deap, DEAP), (faced, FACED)):
            for architecture in ("linear", _NETWORK):
                yield from _projection(data, full, architecture, ours[0])
