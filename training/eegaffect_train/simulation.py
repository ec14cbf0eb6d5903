"""Simulated people, written to disk as data sets."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from eegaffect.arrays import Samples
from eegaffect.formats.manifest import Row, write_rows
from eegaffect.formats.recording import SIMULATED_MARK
from eegaffect.montage.layout import Layout
from eegaffect.sources.person import Mood, Person, random_mood
from eegaffect_train.progress import track

_REST_S = 32


@dataclass(frozen=True)
class Cohort:
    subjects: int
    trials: int
    seconds: int
    seed: int = 0
    response: float = 1.0

    def people(self, layout: Layout) -> Iterator[tuple[int, Person, list[Mood]]]:
        """Each subject's number from 1, the person, and the mood of each trial."""
        for number in track(range(1, self.subjects + 1), "Simulating"):
            random = np.random.default_rng([self.seed, number])
            # Far from the small seeds of `serve sim`, so that no model has met those people.
            person = Person(int(random.integers(2**40, 2**41)), layout, self.response)
            moods = [random_mood(random) for _ in range(self.trials // 2 + 1)]
            paired = [each for mood in moods for each in (mood, mood.opposite())][: self.trials]
            yield number, person, [paired[i] for i in random.permutation(self.trials)]


def record(person: Person, mood: Mood, samples: int) -> Samples:
    person.mood = mood
    return person.samples(samples)


def write_manifest(folder: Path, cohort: Cohort, electrodes: tuple[str, ...]) -> None:
    """An EDF for each person, of rest and then the trials, and a manifest."""
    rate, rows = 128, []
    for number, person, moods in cohort.people(Layout(electrodes, rate)):
        subject = f"s{number:02}"
        common = {"file": f"{subject}.edf", "subject": subject}
        rows.append(
            Row.model_validate(common | {"trial": "rest", "role": "baseline", "end_s": _REST_S})
        )
        pieces = [record(person, Mood(), _REST_S * rate)]
        for index, mood in enumerate(moods):
            start = _REST_S + index * cohort.seconds
            times = {"trial": str(index + 1), "start_s": start, "end_s": start + cohort.seconds}
            rows.append(Row.model_validate(common | times | mood.ratings()))
            pieces.append(record(person, mood, cohort.seconds * rate))
        signals = [
            edfio.EdfSignal(column, rate, label=name, physical_dimension="uV")
            for name, column in zip(electrodes, np.concatenate(pieces).T, strict=True)
        ]
        origin = edfio.Recording(equipment_code=SIMULATED_MARK)
        edfio.Edf(signals, recording=origin).write(folder / common["file"])
    write_rows(folder / "manifest.csv", rows)
