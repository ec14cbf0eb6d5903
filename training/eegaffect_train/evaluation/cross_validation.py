"""Cross-validation. Each fold's predictions are kept, so an interrupted run resumes."""

import hashlib
import json
import logging
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import eegaffect_train
from eegaffect import inference
from eegaffect.calibration.power import BLOCK, FEWEST_A_CLASS
from eegaffect.inference.bundle import Bundle
from eegaffect.storage import atomic_write, make_folder
from eegaffect_train.data.cache import cache_folder, code_digest, feature_key, file_digest
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset, day_of
from eegaffect_train.data.splits import Protocol
from eegaffect_train.data.windows import Windows
from eegaffect_train.evaluation.controls.conditions import Trace, run_conditions
from eegaffect_train.evaluation.controls.verdicts import judge
from eegaffect_train.evaluation.protocols import Fold, make_folds
from eegaffect_train.evaluation.results import Evaluation, Setup, score_dimensions
from eegaffect_train.evaluation.scoring import FEWEST_UNITS
from eegaffect_train.evaluation.shuffles import ShuffleTest, refitting_test, widened_test
from eegaffect_train.fitting.bundling import temporary_bundle
from eegaffect_train.fitting.fit import fit
from eegaffect_train.fitting.preparation import class_thresholds, prepare
from eegaffect_train.fitting.refitting import can_refit
from eegaffect_train.models.base import Settings, Task
from eegaffect_train.parallel import run_all

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Experiment:
    dataset: Dataset
    settings: Settings
    data_config: DataConfig
    protocol: Protocol = "subject"
    folds: int | None = None
    controls: bool = False
    """Whether each fold's model is also put through the controls, on its held-out people."""
    jointly: bool = False
    """Whether a protocol within a person fits one model to everybody, and not one to each."""

    @property
    def setup(self) -> Setup:
        settings, data_config = self.settings, self.data_config
        people = len({session.subject for session in self.dataset.sessions})
        return Setup(
            model=settings.name,
            architecture=settings.name,
            data=self.dataset.name,
            protocol=self.protocol,
            baseline=data_config.baseline,
            seed=data_config.seed,
            settings=settings.model_dump(exclude_none=True),
            simulated=self.dataset.simulated,
            transductive=settings.transductive,
            folds=self.folds if self.protocol == "subject" and self.folds != people else None,
        )


class _FoldResult(NamedTuple):
    probabilities: list[list[list[float]]]
    """Shaped (test windows, dimensions, classes)."""
    traces: list[Trace]


def usual_protocol(dataset: Dataset) -> Protocol:
    """One person's days are held out once two have enough trials to learn from and to test on."""
    if not dataset.personal:
        return "subject"
    trials = {
        (session.name, segment.trial)
        for session in dataset.sessions
        for run in session.runs()
        for segment in run.segments
        if segment.role == "trial"
    }
    days = Counter(day_of(session) for session, _ in trials)
    return "day" if sum(count >= 2 * FEWEST_A_CLASS for count in days.values()) > 1 else "trial"


def _folder(experiment: Experiment, task: Task[Settings]) -> Path:
    """Named after everything that can change a fold's predictions."""
    dataset, data_config = experiment.dataset, experiment.data_config
    parts = [
        code_digest(Path(eegaffect_train.__file__).parent, Path(inference.__file__).parent),
        *(
            (s.subject, s.name, feature_key(s, task.features, data_config.baseline))
            for s in dataset.sessions
        ),
        (task, data_config, experiment.protocol, experiment.folds, experiment.controls),
        (experiment.jointly, BLOCK, task.weights and file_digest(task.weights)),
    ]
    return (
        cache_folder(dataset.sessions[0])
        / "folds"
        / hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
    )


_Prepared = tuple[Task[Settings], Windows, list[Fold]]
_last_prepared: dict[str, _Prepared] = {}


def _prepare(experiment: Experiment, parallel: bool) -> _Prepared:
    task, windows = prepare(
        experiment.dataset, experiment.settings, experiment.data_config, parallel
    )
    protocol, count = experiment.protocol, experiment.folds
    return task, *make_folds(windows, protocol, count, task.seed, experiment.jointly)


def _remember(key: str, prepared: _Prepared) -> _Prepared:
    _last_prepared.clear()
    _last_prepared[key] = prepared
    return prepared


def _run_fold(experiment: Experiment, key: str, index: int) -> _FoldResult:
    """On any worker. It is sent the experiment, not the features, and maps those from its cache."""
    if (prepared := _last_prepared.get(key)) is None:
        prepared = _remember(key, _prepare(experiment, parallel=False))
    task, windows, folds = prepared
    training, test = windows[folds[index].training], windows[folds[index].test]
    unlabelled = test.unlabelled() if task.settings.transductive else None
    model = fit(task, training, unlabelled=unlabelled)
    traces = []
    if experiment.controls:
        with temporary_bundle(experiment.dataset, task, model, training) as bundle:
            traces = held_out_traces(bundle, experiment, set(test.subjects))
    return _FoldResult(model.predict(test).tolist(), traces)


def held_out_traces(
    bundle: Bundle, experiment: Experiment, subjects: Collection[str]
) -> list[Trace]:
    """Run the controls' conditions for these subjects, on a model that never saw them."""
    dataset = experiment.dataset
    thresholds = class_thresholds(dataset, experiment.data_config)
    return [
        trace
        for part in dataset.parts or [dataset]
        for session in part.sessions
        if session.subject in subjects
        for trace in run_conditions(bundle, part, session, thresholds)
    ]


def _read_fold(file: Path, fold: Fold) -> _FoldResult | None:
    """None unless it was written whole."""
    try:
        probabilities, traces = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return None
    whole = len(probabilities) == len(fold.test)
    return _FoldResult(probabilities, [Trace(*trace) for trace in traces]) if whole else None


def _run_folds(experiment: Experiment, prepared: _Prepared) -> list[_FoldResult]:
    task, _, folds = prepared
    folder, name = _folder(experiment, task), experiment.settings.name
    _remember(make_folder(folder).name, prepared)
    files = [folder / f"{index}.json" for index in range(len(folds))]
    cached = map(_read_fold, files, folds)
    done = {index: result for index, result in enumerate(cached) if result}
    if done:
        log.info("%s: %d of %d folds are done already.", name, len(done), len(folds))
    missing = [index for index in range(len(folds)) if index not in done]
    jobs = [(experiment, folder.name, index) for index in missing]
    for index, result in zip(missing, run_all(_run_fold, jobs, f"{name} folds"), strict=True):
        done[index] = result
        with atomic_write(files[index]) as file:
            json.dump(result, file)
    return [done[index] for index in range(len(folds))]


def _shuffle_test(prepared: _Prepared) -> ShuffleTest:
    """Models are fitted again for each shuffle wherever that is cheap."""
    task, windows, _ = prepared
    few = len(set(windows.subjects)) < FEWEST_UNITS
    cheap = can_refit(task) and few and not windows.augmented.any()
    return refitting_test(*prepared) if cheap else widened_test


def cross_validate(experiment: Experiment) -> Evaluation:
    """A pool is scored for each of its data sets, and then as a whole."""
    prepared = task, windows, folds = _prepare(experiment, parallel=True)
    fold_results, setup = _run_folds(experiment, prepared), experiment.setup
    tested = np.concatenate([fold.test for fold in folds])
    probabilities = np.array([p for each in fold_results for p in each.probabilities], np.float32)
    windows, within_person = windows[tested], experiment.protocol != "subject"
    groups = {part.name: windows.datasets == part.name for part in experiment.dataset.parts}
    groups[setup.data] = np.ones(len(windows), bool)
    evaluation = Evaluation(setup.data, warnings=setup.warnings)
    for data, own in groups.items():
        with threadpool_limits(1):
            evaluation.results += score_dimensions(
                replace(setup, data=data),
                windows[own],
                probabilities[own],
                task.dimensions,
                task.classes,
                within_person,
                _shuffle_test(prepared),
            )
    for dimension in set(task.dimensions) - {result.dimension for result in evaluation.results}:
        log.warning("No score for %s: nobody has enough trials of two classes.", dimension)
    if experiment.controls:
        evaluation.controls[setup.model] = judge(t for each in fold_results for t in each.traces)
    return evaluation
