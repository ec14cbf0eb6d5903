"""Simulated people in a BIDS folder shaped like FACED, written cheaply by repeating a loop."""

import csv
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from eegaffect.arrays import Samples
from eegaffect.formats.recording import SIMULATED_MARK
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_name
from eegaffect.sources.simulated_subject import Mood, SimulatedSubject

_FRONT = "Fp1 Fp2 Fz F3 F4 F7 F8 FC1 FC2 FC5 FC6 Cz C3 C4"
OLD_CAP = f"{_FRONT} T3 T4 A1 A2 CP1 CP2 CP5 CP6 Pz P3 P4 T5 T6 PO3 PO4 Oz O1 O2".split()
NEW_CAP = f"{_FRONT} T7 T8 CP1 CP2 CP5 CP6 Pz P3 P4 P7 P8 PO3 PO4 Oz O1 O2 HEOR HEOL".split()

_LOOP_S = 11
_RECORD_COUNT = slice(236, 244)


def write_table(path: Path, rows: Sequence[Sequence[object]]) -> None:
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    path.write_text(text, "utf-8-sig")


def write_sidecars(
    root: Path, number: int, cap: Sequence[str], rate: int, trials: int, trial_s: int, pause_s: int
) -> Path:
    """Blocks of two positive or negative clips, rated from 0 to 7. Returns the folder."""
    folder = root / f"sub-{number:03}" / "eeg"
    folder.mkdir(parents=True)
    stem, random = f"sub-{number:03}_task-watchingVideoClips", np.random.default_rng(number)
    (root / "dataset_description.json").write_text('{"Name": "Like FACED"}')
    described = {"SamplingFrequency": rate, "RecordingDuration": trials * (trial_s + pause_s) + 2}
    (folder / f"{stem}_eeg.json").write_text(json.dumps(described))
    channels = [(name, "EEG", "µV", "good") for name in cap]
    write_table(folder / f"{stem}_channels.tsv", [("name", "type", "units", "status"), *channels])
    events: list[Sequence[object]] = [(0.5, 0.0, "Experiment start", "n/a", "n/a", "n/a")]
    for trial in range(trials):
        positive = (trial // 2 + number) % 2
        onset = round(pause_s + trial * (trial_s + pause_s) + random.uniform(0, 0.9), 3)
        ratings = random.uniform(0, 7), random.uniform(0, 2.5) + 4.5 * positive
        kind = "positive" if positive else "negative"
        events.append((onset, trial_s, f"Clip {trial + 1}", kind, *ratings))
    header = "onset", "duration", "trial_type", "binary_label", "Arousal", "Valence"
    write_table(folder / f"{stem}_events.tsv", [header, *events])
    return folder


def read_table(folder: Path, ending: str) -> list[dict[str, str]]:
    text = next(folder.glob(f"*_{ending}")).read_text("utf-8-sig")
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def _records(loop: Samples, cap: Sequence[str], rate: int, unit: float) -> list[bytes]:
    """A BDF header, and then each second. The header says µV, whatever `unit` makes of them."""
    limits = -500 * unit, 500 * unit
    signals = [
        edfio.BdfSignal(x * unit, rate, label=name, physical_dimension="uV", physical_range=limits)
        for name, x in zip(cap, loop.T, strict=True)
    ]
    recording = edfio.Recording(equipment_code=SIMULATED_MARK)
    edfio.Bdf(signals, recording=recording, data_record_duration=1).write(file := io.BytesIO())
    content, first, size = file.getvalue(), 256 * (len(cap) + 1), 3 * len(cap) * rate
    return [content[:first], *(content[at : at + size] for at in range(first, len(content), size))]


def write_signal(folder: Path, seed: int, rate: int, effect: bool, in_volts: bool = False) -> Path:
    """The BDF file that the sidecars in `folder` describe. With `effect`, valence shows in it."""
    cap = [row["name"] for row in read_table(folder, "channels.tsv")]
    described = next(folder.glob("*_eeg.json"))
    seconds = math.ceil(json.loads(described.read_text())["RecordingDuration"])
    levels = np.zeros(seconds, int)
    for row in read_table(folder, "events.tsv"):
        if effect and row["Valence"] != "n/a":
            onset, duration = float(row["onset"]), float(row["duration"])
            levels[round(onset) : round(onset + duration)] = np.sign(float(row["Valence"]) - 3.5)
    sites = tuple(electrode_name(name) or "Fpz" for name in cap)
    person, loops = SimulatedSubject(seed, Layout(sites, rate)), {}
    for level in np.unique(levels):
        person.mood = Mood(valence=level)
        loop = person.samples((_LOOP_S + 3) * rate)[3 * rate :]
        header, *loops[level] = _records(loop, cap, rate, 1e-6 if in_volts else 1)
    start = bytearray(header)
    start[_RECORD_COUNT] = b"%-8d" % seconds
    with (path := described.with_suffix(".bdf")).open("wb") as file:
        file.write(start)
        file.writelines(loops[level][second % _LOOP_S] for second, level in enumerate(levels))
    return path
