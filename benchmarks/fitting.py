"""How long a person waits from their last rating to their model, now and in the release."""

import shutil
import statistics
import subprocess
import sys
import time

import numpy as np

from benchmarks.harness import EPOC, RATE, TICK, Table, require_close
from benchmarks.release import release_environment
from eegaffect.arrays import Floats
from eegaffect.calibration.fitting import ModelFitter
from eegaffect.calibration.people import Person, Profile
from eegaffect.calibration.prompts import prompt_cues
from eegaffect.calibration.protocol import ALPHA_BLOCK_S, ALPHA_BLOCKS, ONSET_S, REST_S
from eegaffect.events import DIMENSIONS, Prediction
from eegaffect.formats.datasets.manifest import Row
from eegaffect.outputs.recording import Recorder
from eegaffect.sources.simulated_subject import Mood, SimulatedSubject

_TRIALS, _TRIAL_S, _RATING_S = 24, 20, 10
_ROUNDS = 2
_PREDICTIONS = [
    Prediction(
        stream="",
        t=0,
        model=model,
        seq=0,
        evidence="simulated",
        baseline=1,
        quality=1,
        interpolated=(),
    )
    for model in "abc"
]
"""A recording holds those of the running models too, and a reader has to step over them."""


def _calibrated(name: str, trials: int) -> Person:
    """A simulated person after one sitting, which is stored as the server stores it."""
    person = Person(name)
    random, subject = np.random.default_rng(0), SimulatedSubject(0, EPOC)
    person.save_profile(Profile(electrodes=EPOC.channels, simulated=True))
    recorder = Recorder(person.recordings, "sim", EPOC, True, print)
    file = recorder.path.relative_to(person.folder).as_posix()
    common = {"file": file, "subject": person.name, "session": "2030-01-01"}

    def record(mood: Mood, seconds: float) -> None:
        subject.mood = mood
        for tick in subject.samples(int(seconds * RATE)).reshape(-1, TICK, len(EPOC.channels)):
            recorder.take(tick, _PREDICTIONS)

    rows = [common | {"trial": "rest", "role": "baseline", "end_s": REST_S}]
    record(Mood(), t := REST_S + ALPHA_BLOCKS * ALPHA_BLOCK_S)
    for number, cue in enumerate(prompt_cues(trials, random), start=1):
        felt = 0.8 * np.array(cue.aim)
        record(Mood(*felt), _TRIAL_S)
        record(Mood(), _RATING_S)
        ratings = (5 + 4 * felt + random.normal(0, 1, 3)).round().clip(1, 9)
        times = {"trial": str(number), "start_s": t + ONSET_S, "end_s": t + _TRIAL_S}
        rows.append(common | times | dict(zip(DIMENSIONS, ratings, strict=True)))
        t += _TRIAL_S + _RATING_S
    recorder.close(seconds=60)
    person.add_rows([Row.model_validate(row) for row in rows])
    return person


def _release_s(person: Person) -> float:
    """By the command that the release ran after the last rating."""
    command = [sys.executable, "-P", "-m", "eegaffect", "train", person.manifest.name]
    command += ["--arch", "linear", "--out", person.model.name]
    environment = release_environment()
    shutil.rmtree(person.folder / "cache", ignore_errors=True)
    start = time.perf_counter()
    subprocess.run(command, cwd=person.folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def _today_s(person: Person, head_start_s: float = 0) -> float:
    """A sitting gives the child a head start of all its trials, or at least of one."""
    shutil.rmtree(person.folder / "cache", ignore_errors=True)
    fitter = ModelFitter(person)
    if head_start_s:
        fitter.prepare()
        time.sleep(head_start_s)
    start = time.perf_counter()
    fitter.fit()
    return time.perf_counter() - start


def _accuracies(person: Person) -> Floats:
    card = person.card()
    assert card
    return np.array([score.balanced_accuracy for score in card.scores])


def run() -> Table:
    yield [f"The fit of {_TRIALS} simulated trials", "Ours", "The release", "Faster by", "Aim"]
    brief, person = _calibrated("brief", 4), _calibrated("me", _TRIALS)
    for compile_kernels in (_release_s, _today_s):
        compile_kernels(brief)
    rounds = []
    for _ in range(_ROUNDS):
        release_s, theirs = _release_s(person), _accuracies(person)
        whole_s = _today_s(person)
        rounds.append((release_s, whole_s, _today_s(person, min(whole_s, _TRIAL_S))))
        require_close("Balanced accuracy", abs(_accuracies(person) - theirs).max(), 0.03)
    release_s, whole_s, wait_s = map(statistics.median, zip(*rounds, strict=True))
    for work, ours, aim in [
        ("The wait after the last rating", wait_s, "10×"),
        ("With the child's start, which a sitting hides", whole_s, ""),
    ]:
        yield [work, f"{ours:.2f} s", f"{release_s:.1f} s", f"{release_s / ours:.1f}×", aim]
