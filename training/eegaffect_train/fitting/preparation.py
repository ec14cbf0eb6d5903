"""From a data set and the user's choices to labelled windows, ready to be split."""

import logging
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import ValidationError

from eegaffect.errors import UserError, first_validation_error, listed
from eegaffect.events import DIMENSIONS, Dimension, Label
from eegaffect.features.config import BaselineRule, FeatureConfig, bands_within
from eegaffect.montage.layout import MIN_ELECTRODES
from eegaffect_train.data.augmentation import augment
from eegaffect_train.data.cache import cache_entry, extract, load
from eegaffect_train.data.config import BaselineMode, DataConfig
from eegaffect_train.data.dataset import Dataset, Session, Trial
from eegaffect_train.data.labels import UNKNOWN, ClassThresholds
from eegaffect_train.data.windows import Windows
from eegaffect_train.models.base import Settings, Task
from eegaffect_train.parallel import run_all

log = logging.getLogger(__name__)


class NothingToLearn(UserError):
    """No dimension has trials of two classes."""


@lru_cache(maxsize=1)
def _say_once(message: str) -> None:
    """One command prepares the same data for its folds, its controls and its final fit."""
    log.info(message)


def make_feature_config(
    dataset: Dataset, settings: Settings, data_config: DataConfig
) -> FeatureConfig:
    electrodes = data_config.montage or dataset.electrodes
    if min(len(electrodes), len(dataset.electrodes)) < MIN_ELECTRODES:
        fewest = min(electrodes, dataset.electrodes, key=len)
        raise UserError(
            f"A model needs at least {MIN_ELECTRODES} electrodes, in its montage and in every "
            f"recording; here there is only {listed(fewest)}."
        )
    absent = [name for name in electrodes if name not in dataset.electrodes]
    if absent and not data_config.any_montage:
        _say_once(f"The data lacks {listed(absent)}: interpolating from its other electrodes.")
    passband = data_config.passband or dataset.passband
    if not bands_within(passband):
        raise UserError(
            f"No EEG band lies within {passband[0]:g}-{passband[1]:g} Hz. Try --passband 4,45."
        )
    try:
        return FeatureConfig(
            electrodes=electrodes,
            any_montage=data_config.any_montage,
            passband=passband,
            frame=settings.frame(passband),
            baseline=BaselineRule(seconds=0) if data_config.baseline == "none" else BaselineRule(),
        )
    except ValidationError as error:
        raise UserError(
            f"These settings make no valid frames ({first_validation_error(error)})."
        ) from error


def class_thresholds(dataset: Dataset, data_config: DataConfig) -> ClassThresholds:
    low, high = scale = data_config.scale or dataset.scale
    if data_config.thresholds:
        if data_config.classes not in (None, len(data_config.thresholds) + 1):
            raise UserError(
                f"--classes {data_config.classes} needs {data_config.classes - 1} thresholds."
            )
        return ClassThresholds(scale, data_config.thresholds)
    if (data_config.classes or dataset.classes) == 2:
        return ClassThresholds(scale, ((low + high) / 2,))
    # Where 4 and 7 stand on a scale of 1 to 9.
    return ClassThresholds(scale, (low + (high - low) * 3 / 8, low + (high - low) * 6 / 8))


def _trials(dataset: Dataset, features: FeatureConfig, baseline: BaselineMode) -> list[Trial]:
    # `extract` finds what is cached. A worker that does not share our cache has filled its own.
    trials: list[Trial] = []
    noted: dict[str, list[str]] = {}
    for session in dataset.sessions:
        own, notes = load(session, extract(session, features, baseline))
        trials += own
        for note in set(notes):
            noted.setdefault(note, []).append(session.subject)
    for note, subjects in noted.items():
        log.warning("%s (%s)", note, listed(subjects, most=5))
    short = [trial for trial in trials if not trial.has_window(features.frame)]
    if len(short) == len(trials):
        raise UserError(
            f"No trial has the {features.warm_up_s:g} s of clean signal that this architecture "
            "needs. Check start_s and end_s, and see what `eegaffect predict` says of a file."
        )
    if short:
        names = listed((f"{trial.subject} {trial.name}" for trial in short), most=5)
        log.warning("Left out for too little clean signal: %s.", names)
    return [trial for trial in trials if trial not in short]


def _augmented_trials(
    copies: Sequence[Session], features: FeatureConfig, baseline: BaselineMode
) -> list[Trial]:
    """An artefact may spoil a copy's trial, which is nothing that the user needs to hear of."""
    trials = (
        trial for copy in copies for trial in load(copy, extract(copy, features, baseline))[0]
    )
    return [trial for trial in trials if trial.has_window(features.frame)]


def _extract_all(
    sessions: Sequence[Session], features: FeatureConfig, baseline: BaselineMode
) -> None:
    jobs = [
        (s, features, baseline) for s in sessions if not cache_entry(s, features, baseline).is_dir()
    ]
    for _ in run_all(extract, jobs, "Features"):
        pass


def prepare(
    dataset: Dataset, settings: Settings, data_config: DataConfig, parallel: bool = True
) -> tuple[Task[Settings], Windows]:
    """The task and its windows. If `parallel`, the workers share the feature extraction."""
    features = make_feature_config(dataset, settings, data_config)
    dimensions, classes, windows = labelled_windows(dataset, features, data_config, parallel)
    seed, weights, device = data_config.seed, data_config.weights, data_config.device
    return Task(settings, features, dimensions, classes, seed, weights, device=device), windows


def labelled_windows(
    dataset: Dataset, features: FeatureConfig, data_config: DataConfig, parallel: bool = True
) -> tuple[tuple[Dimension, ...], tuple[Label, ...], Windows]:
    """The dimensions that have trials of two classes, those classes, and the rated windows."""
    thresholds = class_thresholds(dataset, data_config)
    copies = augment(dataset, features, thresholds, data_config)
    if parallel:
        _extract_all([*dataset.sessions, *copies], features, data_config.baseline)
    trials = _trials(dataset, features, data_config.baseline)
    trials += _augmented_trials(copies, features, data_config.baseline)
    columns: dict[Dimension, list[int]] = {}
    for dimension in data_config.dimensions or DIMENSIONS:
        column = [thresholds.index(trial.ratings.get(dimension)) for trial in trials]
        seen = set(column) - {UNKNOWN}
        if len(seen) > 1:
            columns[dimension] = column
        elif seen or data_config.dimensions:
            found = (
                f"every trial is {thresholds.classes[seen.pop()]}" if seen else "it is not rated"
            )
            log.warning("Leaving out %s: %s.", dimension, found)
    if not columns:
        raise NothingToLearn(
            "No dimension has trials of two classes, so there is nothing to learn. "
            "Check the ratings, --scale and --threshold."
        )
    windows = Windows.of(trials, np.array(list(columns.values())).T, features.frame)
    if data_config.whole_trials:
        windows = windows.longest()
    return tuple(columns), thresholds.classes, windows[(windows.labels != UNKNOWN).any(axis=1)]
