"""Small BIDS data sets, written by hand so that each test says exactly what is in them."""

import edfio
import numpy as np

from benchmarks.faced_like import write_table

CHANNELS = ("F3", "F4", "P3", "P4", "O1", "O2")
RATE = 128
HEADER = ("onset", "duration", "trial_type", "valence")
FILMS = ((10, 8, "sad", 2), (25, 8, "glad", 8), (40, 8, "glad", 7), (50, 0, "end", "n/a"))


def noise(seconds=60, seed=0):
    return np.random.default_rng(seed).normal(0, 8, (seconds * RATE, len(CHANNELS)))


def add_recording(root, name="sub-01_task-films", rows=FILMS, header=HEADER, samples=None, **edf):
    """An EDF file and, unless `rows` is None, its events.tsv. Returns the EDF's path."""
    folders = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*folders, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    samples = noise() if samples is None else samples
    labels, unit = edf.get("labels", CHANNELS), edf.get("unit", "uV")
    signals = [
        edfio.EdfSignal(x, RATE, label=label, physical_dimension=unit)
        for label, x in zip(labels, samples.T, strict=True)
    ]
    edfio.Edf(signals).write(path := folder / f"{name}_eeg.edf")
    if rows is not None:
        write_table(sidecar(path, "events.tsv"), [header, *rows])
    return path


def sidecar(path, ending):
    return path.with_name(f"{path.name.rpartition('_')[0]}_{ending}")
