"""The examples that models learn from: sequences of frames, each inside one trial."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from eegaffect.arrays import Floats, Floats32, Ints
from eegaffect.features.config import FrameConfig
from eegaffect_train.data.dataset import Trial, day_of
from eegaffect_train.data.labels import UNKNOWN


@dataclass(frozen=True)
class Windows:
    """Window `i` is the `length[i]` frames before `end[i]` in `trials[trial[i]]`."""

    trials: Sequence[Trial]
    classes: Ints
    """Of each trial, shaped (trials, dimensions)."""
    trial: Ints
    end: Ints
    length: Ints

    @classmethod
    def of(cls, trials: Sequence[Trial], classes: Ints, frame: FrameConfig) -> Self:
        """One for each frame on which a live stream would predict."""
        counts = [len(trial.frames) for trial in trials]
        trial = np.repeat(np.arange(len(trials)), counts)
        end = np.concatenate([np.arange(1, count + 1) for count in counts])
        length = np.concatenate([each.history_lengths(frame) for each in trials])
        return cls(trials, classes, trial, end, length)[length >= frame.min_history]

    def __len__(self) -> int:
        return len(self.trial)

    def __getitem__(self, which: Ints | NDArray[np.bool_] | slice) -> Self:
        return replace(
            self, trial=self.trial[which], end=self.end[which], length=self.length[which]
        )

    @property
    def labels(self) -> Ints:
        """Shaped (windows, dimensions)."""
        return self.classes[self.trial]

    @property
    def subjects(self) -> NDArray[np.str_]:
        return np.array([trial.subject for trial in self.trials])[self.trial]

    @property
    def days(self) -> NDArray[np.str_]:
        return np.array([day_of(trial.session) for trial in self.trials])[self.trial]

    @property
    def datasets(self) -> NDArray[np.str_]:
        return np.array([trial.dataset for trial in self.trials])[self.trial]

    @property
    def augmented(self) -> NDArray[np.bool_]:
        return np.array([trial.augmented for trial in self.trials])[self.trial]

    def unlabelled(self) -> Self:
        return replace(self, classes=np.full_like(self.classes, UNKNOWN))

    def end_to_end(self) -> Ints:
        """The positions of windows that end at least the shortest one's length apart."""
        shortest, kept, last = self.length.min(), [], (-1, 0)
        for index, (trial, end) in enumerate(np.column_stack([self.trial, self.end]).tolist()):
            if trial != last[0] or end - last[1] >= shortest:
                kept.append(index)
                last = trial, end
        return np.array(kept)

    def non_overlapping(self) -> Self:
        """Only the shortest windows, laid end to end so that no two share a frame."""
        kept = self[self.end_to_end()]
        return replace(kept, length=np.full(len(kept), self.length.min()))

    def longest(self) -> Self:
        """One for each trial: the first of its longest."""
        order = np.lexsort((-self.length, self.trial))
        return self[order[np.unique(self.trial[order], return_index=True)[1]]]

    def shuffled_in_runs(self, most: int, random: np.random.Generator) -> Self:
        """In random order, except that up to `most` windows that overlap stay together."""
        ordered = self[np.lexsort((self.end, self.trial))]
        apart = (np.diff(ordered.trial) != 0) | (np.diff(ordered.end) >= ordered.length[1:])
        chain = np.cumsum(np.r_[False, apart])
        place_in_chain = np.arange(len(chain)) - np.searchsorted(chain, chain)
        run = np.cumsum(place_in_chain % most == 0) - 1
        return ordered[np.argsort(random.permutation(run[-1] + 1)[run], kind="stable")]

    def distinct_frames(self, length: int) -> tuple[Floats32, Ints]:
        """Each frame of `frames(length)` once, and the indices that lay them out in that shape."""
        span = self.end.max()
        numbers = (self.trial * span + self.end)[:, None] - np.arange(length, 0, -1)
        distinct, indices = np.unique(numbers, return_inverse=True)
        pairs = zip(*np.divmod(distinct, span), strict=True)
        frames = np.stack([self.trials[trial].frames[index] for trial, index in pairs])
        return frames, indices.reshape(numbers.shape)

    def frames(self, length: int) -> Floats32:
        """The last `length` frames of each, shaped (windows, length, *frame)."""
        pairs = zip(self.trial, self.end, strict=True)
        return np.stack([self.trials[trial].frames[end - length : end] for trial, end in pairs])

    def sample_frames(self, most: int) -> Floats32:
        """The last frame of up to `most` evenly spread windows, for fitting a scaler."""
        return self[:: math.ceil(len(self) / most)].frames(1)[:, 0]

    def by_trial(self) -> Iterator[tuple[Floats32, Ints]]:
        """Each trial's frames, with the positions of its windows in this set."""
        for trial in np.unique(self.trial):
            yield self.trials[trial].frames, np.flatnonzero(self.trial == trial)

    def class_weights(self, dimension: int, classes: int) -> Floats:
        """Weights under which every class that occurs counts the same. They average 1."""
        labels = self.labels[:, dimension]
        counts = np.bincount(labels[labels != UNKNOWN], minlength=classes)
        shares = np.maximum(counts * np.count_nonzero(counts), 1)
        return np.where(counts > 0, counts.sum() / shares, 0.0)
