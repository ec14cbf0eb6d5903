"""`tangent`: logistic regression on band covariances, in the tangent space at the baseline."""

import numpy as np
from pydantic import Field

from eegaffect.arrays import Floats
from eegaffect_train.data.labels import UNKNOWN
from eegaffect_train.data.windows import Windows
from eegaffect_train.models.base import Architecture, Settings, Task
from eegaffect_train.models.linear import (
    LinearModel,
    fit_logistic,
    mean_frames,
    one_thread,
    parent_fit,
)


class TangentSettings(Settings):
    name = "tangent"
    kind = "log-covariance"
    any_length = True

    window_s: float = 1.0
    step_s: float = 0.5
    history: int = Field(default=27, ge=1)
    min_history: int | None = Field(default=7, ge=1)
    c: float = Field(default=0.075, gt=0, description="The inverse strength of regularisation.")


def _person_weights(windows: Windows, dimension: int) -> Floats:
    """Weights that sum to 1 for each person, shared equally among their classes."""
    pairs = np.unique(windows.subjects, return_inverse=True)[1], windows.labels[:, dimension]
    groups, group, sizes = np.unique(pairs, axis=1, return_inverse=True, return_counts=True)
    classes_a_person = np.bincount(groups[0])
    return (1 / (sizes * classes_a_person[groups[0]]))[group.reshape(-1)]


def fit_tangent(task: Task[TangentSettings], windows: Windows, _: Windows | None) -> LinearModel:
    """All coordinates share one scale, as distances in the tangent space require."""
    windows = windows[windows.end_to_end()]
    classes, c, fits = len(task.classes), task.settings.c, []
    for dimension, name in enumerate(task.dimensions):
        rated = windows[windows.labels[:, dimension] != UNKNOWN]
        features, labels = mean_frames(rated), rated.labels[:, dimension]
        weights, start = _person_weights(rated, dimension), parent_fit(task, name)
        with one_thread():
            fits.append(fit_logistic(features, labels, classes, c, features.std(), weights, start))
    return LinearModel(task.dimensions, windows.trials[0].frames.shape[1:], fits)


ARCHITECTURE = Architecture(TangentSettings, fit_tangent)
