"""Scores beside chance, with intervals that resample people or blocks, never windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from eegaffect.arrays import Floats, Floats32, Ints
from eegaffect.calibration.power import LEVEL
from eegaffect.events import HeldOutScore
from eegaffect_train.data.labels import UNKNOWN
from eegaffect_train.data.splits import trial_blocks
from eegaffect_train.data.windows import Windows
from eegaffect_train.evaluation.shuffles import ShuffleTest, fixed_test, people_to_shuffle

_RESAMPLES = 2000
FEWEST_UNITS = 5
"""Fewer people, or blocks of trials, cannot be resampled."""


@dataclass(frozen=True)
class Scores:
    balanced_accuracy: float
    chance: float
    interval: tuple[float, float] | None
    """95%, for the balanced accuracy. None if there is too little to resample."""
    resampled: str | None
    """Either "subjects", or "trials", which are drawn in whole blocks."""
    beats_chance: bool
    accuracy: float
    majority: float
    f1: float
    subjects: dict[str, float | None]
    """Each one's balanced accuracy. None for a person whose trials are all of one class."""
    confusion: list[list[int]]
    """Windows by true class (rows) and predicted class."""
    auc: float | None = None
    """For the highest class against the lowest, within each person who has both. Chance is 0.5."""
    auc_interval: tuple[float, float] | None = None
    p_value: float | None = None
    """Against ratings shuffled within blocks, unless the design leaves too few to shuffle."""

    @property
    def verdict(self) -> str:
        if self.beats_chance:
            if self.p_value is None and any(x is not None for x in self.subjects.values()):
                return "better than chance, but the classes come in blocks, so drift was not tested"
            few = self.resampled != "subjects"
            return "better than chance" + ", for these few people" * few
        if self.interval is None:
            return "too little was held out to tell from chance"
        if self.interval[1] < self.chance:
            return "below chance: nothing that carries over was learnt"
        if self.interval[0] > self.chance and (self.p_value or 0) > LEVEL:
            return "cannot be told from drift: it does not beat ratings shuffled within blocks"
        return "cannot be told from chance"


def _balanced(confusions: Floats) -> Floats:
    """Mean recall over the classes that occur; NaN where fewer than two do. Over leading axes."""
    totals = confusions.sum(axis=-1)
    recalls = np.diagonal(confusions, axis1=-2, axis2=-1) / np.maximum(totals, 1)
    present = (totals > 0).sum(axis=-1)
    return np.where(present > 1, recalls.sum(axis=-1) / np.maximum(present, 1), np.nan)


def _overall(by_subject: Floats, within_person: bool) -> Floats:
    """From (..., subjects, classes, classes).

    A model fitted to one person can win a pooled score just by knowing which class that person
    favours, so such models are scored person by person.
    """
    if not within_person:
        return _balanced(by_subject.sum(axis=-3))
    each = _balanced(by_subject)
    scored = np.isfinite(each).sum(axis=-1)
    return np.where(scored, np.nansum(each, axis=-1) / np.maximum(scored, 1), np.nan)


def _interval(resampled: Floats, units: int) -> tuple[float, float] | None:
    """The percentile interval, widened as Student's t is, since there are few units."""
    resampled = resampled[np.isfinite(resampled)]
    if units < FEWEST_UNITS or len(resampled) < _RESAMPLES / 2:
        return None
    tail = stats.norm.cdf(-np.sqrt(units / (units - 1)) * stats.t.ppf(0.975, units - 1))
    low, high = np.quantile(resampled, [tail, 1 - tail])
    return round(float(low), 4), round(float(high), 4)


def score(
    windows: Windows,
    dimension: int,
    predicted: Ints,
    classes: int,
    within_person: bool,
    seed: int,
    shuffle_test: ShuffleTest | None = fixed_test,
) -> Scores | None:
    """None if the windows do not hold two classes of this dimension.

    To beat chance, a score must pass the `shuffle_test`, so without one it never does. With enough
    people to resample, its interval must also lie above chance. That interval decides alone only
    between people whose ratings cannot be shuffled, as when each has a single class.
    """
    known = (windows.labels[:, dimension] != UNKNOWN) & (predicted != UNKNOWN)
    windows, predicted = windows[known], predicted[known]
    _, first, trial = np.unique(windows.trial, return_index=True, return_inverse=True)
    names, subject = np.unique(windows.subjects[first], return_inverse=True)
    by_trial = np.zeros((len(first), classes, classes))
    np.add.at(by_trial, (trial, windows.labels[:, dimension], predicted), 1)
    owner = np.eye(len(names))[subject]
    by_subject = np.einsum("ts,tij->sij", owner, by_trial)
    # Too few people cannot be resampled. Their blocks can, but only person by person.
    few = len(names) < FEWEST_UNITS
    within_person |= few and bool(np.isfinite(_balanced(by_subject)).any())
    balanced = float(_overall(by_subject, within_person))
    if np.isnan(balanced):
        return None

    random = np.random.default_rng(seed)
    if not few or not within_person:
        unit, units = "subjects", len(names)
        resamples = by_subject[random.integers(units, size=(_RESAMPLES, units))]
    else:
        blocks = trial_blocks(windows.trials)[windows.trial[first]]
        block = np.unique(blocks, return_inverse=True)[1]
        unit, units = "trials", block.max() + 1
        counts = random.multinomial(units, np.full(units, 1 / units), _RESAMPLES)[:, block]
        resamples = np.einsum("rt,ts,tij->rsij", counts, owner, by_trial, optimize=True)
    interval = _interval(_overall(resamples, within_person), units)

    confusion, each = by_subject.sum(axis=0), _balanced(by_subject)
    truths, hits = confusion.sum(axis=1), np.diag(confusion)
    groups = by_subject[np.isfinite(each)] if within_person else confusion[None]
    present = truths > 0
    chance = round(float(np.mean(1 / (groups.sum(axis=2) > 0).sum(axis=1))), 4)
    by_interval = (
        not (within_person or few) and people_to_shuffle(windows, dimension) < FEWEST_UNITS
    )
    p = (
        shuffle_test(windows, dimension, predicted, seed)
        if shuffle_test and not by_interval
        else None
    )
    above = balanced > chance if few else interval is not None and interval[0] > chance
    passed = shuffle_test is not None and (p is None or p <= LEVEL)
    return Scores(
        balanced_accuracy=round(balanced, 4),
        chance=chance,
        beats_chance=above and passed,
        p_value=p and round(p, 4),
        interval=interval,
        resampled=unit if interval else None,
        accuracy=round(float(hits.sum() / truths.sum()), 4),
        majority=round(float(groups.sum(axis=2).max(axis=1).sum() / groups.sum()), 4),
        f1=round(float(np.mean(2 * hits[present] / (truths + confusion.sum(axis=0))[present])), 4),
        subjects={
            str(name): None if np.isnan(value) else round(float(value), 4)
            for name, value in zip(names, each, strict=True)
        },
        confusion=confusion.astype(int).tolist(),
    )


def auc(positives: ArrayLike, negatives: ArrayLike) -> float:
    """The chance that a positive lies above a negative, with a tie counting half."""
    ordered = np.sort(negatives)
    below, not_above = (
        np.searchsorted(ordered, positives, "left"),
        np.searchsorted(ordered, positives, "right"),
    )
    return float(np.mean(below + not_above) / 2 / len(ordered))


def mean_interval(each: Sequence[float], seed: int = 0) -> tuple[float, float] | None:
    """95%, for the mean of one figure for each person. None if they are too few."""
    resamples = np.random.default_rng(seed).choice(each, (_RESAMPLES, len(each)))
    return _interval(resamples.mean(axis=1), len(each))


def score_probabilities(
    windows: Windows,
    dimension: int,
    probabilities: Floats32,
    within_person: bool,
    seed: int,
    shuffle_test: ShuffleTest | None = fixed_test,
) -> Scores | None:
    """`score`, and the AUC of the value that would be served, from (windows, classes)."""
    classes = probabilities.shape[1]
    predicted = probabilities.argmax(axis=1)
    scores = score(windows, dimension, predicted, classes, within_person, seed, shuffle_test)
    values, labels = probabilities @ np.linspace(0, 1, classes), windows.labels[:, dimension]
    subjects = windows.subjects
    pairs = (
        [values[(subjects == subject) & (labels == k)] for k in (classes - 1, 0)]
        for subject in np.unique(subjects)
    )
    each = [auc(high, low) for high, low in pairs if len(high) and len(low)]
    if not (scores and each):
        return scores
    return replace(
        scores, auc=round(float(np.mean(each)), 4), auc_interval=mean_interval(each, seed)
    )


def card_score(dimension: str, held_out: str, scores: Scores) -> HeldOutScore:
    words = {"dimension": dimension, "held_out": held_out}
    return HeldOutScore.model_validate(vars(scores) | words)
