"""The CPU time and memory that a BIDS data set of FACED's size takes. It needs Unix and 1 GB."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.faced_like import NEW_CAP, write_sidecars, write_signal

_RATE, _TRIALS, _TRIAL_S, _PAUSE_S = 1000, 28, 67, 105
_MOST_PEOPLE = "EEGAFFECT_BENCHMARK_PEOPLE"


def write_people(root: Path, count: int, signal: Path | None = None) -> Path:
    """Each has their own onsets and ratings, and a hard link to one file of 80 minutes."""
    for number in range(count):
        folder = write_sidecars(root, number, NEW_CAP, _RATE, _TRIALS, _TRIAL_S, _PAUSE_S)
        if signal:
            next(folder.glob("*_eeg.json")).with_suffix(".bdf").hardlink_to(signal)
        else:
            signal = write_signal(folder, 0, _RATE, effect=False)
    assert signal
    return signal


def cost(scratch: Path, *arguments: object) -> list[str]:
    """Of the whole process, from its start and with an empty cache."""
    command = [sys.executable, "-m", "eegaffect", *map(str, arguments)]
    environment = os.environ | {"EEGAFFECT_CACHE": tempfile.mkdtemp(dir=scratch)}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return [f"{usage.ru_utime + usage.ru_stime:.0f} s", f"{peak_mb:.0f} MB"]


def run() -> Iterator[list[str]]:
    yield ["Command", "People", "CPU time", "Peak memory"]
    flags = "--arch", "linear", "--montage", "epoc", "--dimension", "valence", "--scale", "0,7"
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        signal = write_people(scratch / "one", 1)
        yield ["`predict`, the whole file", "1", *cost(scratch, "predict", signal)]
        for command, counts, more in (
            ("train", (4, int(os.environ.get(_MOST_PEOPLE, 24))), (*flags, "--out", scratch / "m")),
            ("report", (4, 8), ("--by", "binary_label")),
        ):
            for count in counts:
                write_people(root := scratch / f"{command}-{count}", count, signal)
                yield [f"`{command}`", str(count), *cost(scratch, command, root, *more)]
