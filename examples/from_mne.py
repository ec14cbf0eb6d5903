"""Run an MNE recording: a file that you name, or else noise in which a task adds a beta rhythm."""

import sys

import mne
import numpy as np

from eegaffect import Pipeline

mne.set_log_level("warning")
if len(sys.argv) > 1:
    raw = mne.io.read_raw(sys.argv[1])
else:
    times = np.arange(45 * 256) / 256
    volts = np.random.default_rng(0).normal(0, 10e-6, (4, len(times)))
    volts += 10e-6 * np.sin(2 * np.pi * 20 * times) * (times >= 35)
    raw = mne.io.RawArray(volts, mne.create_info(["TP9", "AF7", "AF8", "TP10"], 256, "eeg"))
    raw.set_annotations(mne.Annotations([0, 35], [35, 10], ["rest", "task"]))

pipeline = Pipeline.from_mne(raw, models=["band-index"])
for note in pipeline.notes:
    print(note)
for event in pipeline.run():
    if event.type == "marker":
        print(f"{event.t:4.0f} s  {event.label}")
    elif event.type == "prediction" and event.arousal and event.t % 40 == 0:
        print(f"{event.t:4.0f} s  arousal {event.arousal.value:.2f} ({event.arousal.label})")
