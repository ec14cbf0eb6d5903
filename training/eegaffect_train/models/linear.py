"""`linear`, the yardstick: logistic regression on entropy minus baseline. No PyTorch."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression
from sklearn.utils.class_weight import compute_sample_weight
from threadpoolctl import ThreadpoolController

from eegaffect.arrays import Floats, Floats32, Ints
from eegaffect.events import Dimension
from eegaffect.inference.card import read_card
from eegaffect_train.data.labels import UNKNOWN
from eegaffect_train.data.windows import Windows
from eegaffect_train.export.graphs import read_linear, write_linear
from eegaffect_train.models.base import Architecture, Settings, Task
from eegaffect_train.models.logistic import fit_with_offset

_NEVER = -30.0
"""The logit of a class that training never saw."""

one_thread = partial(ThreadpoolController().limit, limits=1)
"""`threadpool_limits(1)`, without its search for libraries, which takes as long as a small fit."""


class LinearSettings(Settings):
    name = "linear"
    kind = "entropy"
    any_length = True

    window_s: float = 1.0
    step_s: float = 0.25
    history: int = Field(default=13, ge=1)
    c: float = Field(default=0.03, gt=0, description="The inverse strength of regularisation.")


def mean_frames(windows: Windows) -> Floats:
    """The mean frame of each window, flattened."""
    means = np.empty((len(windows), windows.trials[0].frames[0].size))
    for frames, members in windows.by_trial():
        sums = np.cumsum(frames.reshape(len(frames), -1), axis=0, dtype=np.float64)
        sums = np.vstack([np.zeros_like(sums[0]), sums])
        end, length = windows.end[members], windows.length[members]
        means[members] = (sums[end] - sums[end - length]) / length[:, None]
    return means


def fit_logistic(
    features: Floats,
    labels: Ints,
    classes: int,
    c: float,
    scale: float | None = None,
    sample_weights: Floats | None = None,
    start: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Weights (features, classes) and bias, with the standardisation folded in.

    By default each feature is scaled by its own deviation, and every class weighs the same. With
    the weights and bias of a `start`, the regularisation pulls towards those, and not towards zero.
    """
    weights, bias = np.zeros((features.shape[1], classes)), np.full(classes, _NEVER)
    seen = np.unique(labels)
    if len(seen) < 2:
        bias[seen] = 0
        return start or (weights, bias)
    mean, std = features.mean(axis=0), (scale or features.std(axis=0)) + 1e-9
    if start:
        if sample_weights is None:
            sample_weights = compute_sample_weight("balanced", labels)
        offsets = features @ start[0] + start[1]
        change, shift = fit_with_offset((features - mean) / std, labels, sample_weights, c, offsets)
        change /= np.reshape(std, (-1, 1))
        return start[0] + change, start[1] + shift - mean @ change
    class_weight = "balanced" if sample_weights is None else None
    fitted = LogisticRegression(C=c, class_weight=class_weight, max_iter=2000)
    fitted.fit((features - mean) / std, labels, sample_weights)
    # With two classes there is one row of weights, for the second against a logit of 0.
    scored = seen[-len(fitted.coef_) :]
    bias[seen] = 0
    weights[:, scored] = (fitted.coef_ / std).T
    bias[scored] = fitted.intercept_ - mean @ weights[:, scored]
    return weights, bias


def parent_fit(task: Task[Any], dimension: Dimension) -> tuple[Floats, Floats] | None:
    """That of the bundle being fine-tuned. A new dimension, or new classes, start afresh."""
    if not task.weights:
        return None
    theirs = read_card(task.weights.parent).dimensions
    if theirs.get(dimension) != tuple(task.classes):
        return None
    first = list(theirs).index(dimension) * len(task.classes)
    weights, bias = read_linear(task.weights.parent)
    own = slice(first, first + len(task.classes))
    return weights[:, own].astype(np.float64), bias[own].astype(np.float64)


class MeanFrameModel(ABC):
    """A model that reads only the mean frame of each window."""

    regions: tuple[str, ...] = ()

    @abstractmethod
    def _probabilities(self, features: Floats) -> Floats32:
        """Shaped (windows, dimensions, classes), from flattened mean frames."""

    def predict(self, windows: Windows) -> Floats32:
        return self._probabilities(mean_frames(windows))

    def outputs(self, frames: Floats32) -> list[Floats32]:
        features = frames.mean(axis=1, dtype=np.float64).reshape(len(frames), -1)
        return list(self._probabilities(features).swapaxes(0, 1))


class LinearModel(MeanFrameModel):
    """A softmax over a linear function of a window's mean frame, for each dimension."""

    def __init__(
        self,
        dimensions: Sequence[Dimension],
        frame_shape: tuple[int, ...],
        fits: Sequence[tuple[Floats, Floats]],
    ) -> None:
        """`fits` has the result of `fit_logistic` for each dimension."""
        self._dimensions, self._shape = dimensions, frame_shape
        self._weights = np.stack([weights for weights, _ in fits], axis=1)
        self._bias = np.stack([bias for _, bias in fits])

    def _probabilities(self, features: Floats) -> Floats32:
        logits = np.tensordot(features, self._weights, axes=1) + self._bias
        return softmax(logits, axis=2).astype(np.float32)

    def export(self, folder: Path) -> None:
        weights = self._weights.reshape(*self._shape, *self._bias.shape)
        write_linear(folder, self._dimensions, weights, self._bias)


def fit_linear(task: Task[LinearSettings], windows: Windows, _: Windows | None) -> LinearModel:
    windows = windows.non_overlapping()
    features = mean_frames(windows)
    classes, c, fits = len(task.classes), task.settings.c, []
    with one_thread():
        for dimension, labels in zip(task.dimensions, windows.labels.T, strict=True):
            rated, start = labels != UNKNOWN, parent_fit(task, dimension)
            fits.append(fit_logistic(features[rated], labels[rated], classes, c, start=start))
    return LinearModel(task.dimensions, windows.trials[0].frames.shape[1:], fits)


ARCHITECTURE = Architecture(LinearSettings, fit_linear)
