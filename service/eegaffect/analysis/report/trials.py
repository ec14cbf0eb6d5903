"""Cut a session into trials, each of one condition."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from eegaffect.events import Marker
from eegaffect.formats.trial_bounds import TrialBounds


class Trial(NamedTuple):
    condition: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class TrialRule:
    """What the user asked of the trials."""

    patterns: Sequence[str] = ()
    """Each is one condition: a label, or all the labels that match it with * and ?."""
    length_s: float | None = None
    """In place of each trial's own length."""

    def condition_of(self, label: str) -> str | None:
        if not self.patterns or label in self.patterns:
            return label
        return next((p for p in self.patterns if fnmatchcase(label, p.replace("[", "[[]"))), None)

    def apply(self, trials: Iterable[Trial], duration_s: float) -> list[Trial]:
        """The wanted trials in order of time, each once, and cut off where the signal ends."""
        kept = {
            Trial(
                condition, start, min(start + self.length_s if self.length_s else end, duration_s)
            )
            for label, start, end in trials
            if (condition := self.condition_of(label)) is not None and start < duration_s
        }
        return sorted(kept, key=lambda trial: (trial.start_s, trial.condition, trial.end_s))


def marked_trials(markers: Sequence[Marker], duration_s: float, rule: TrialRule) -> list[Trial]:
    """Each marker starts a trial, except that a retake of the baseline only ends one."""
    bounds, onsets = TrialBounds(markers, duration_s), defaultdict(list)
    for marker in bounds.markers:
        if not marker.retake:
            onsets[rule.condition_of(marker.label)].append(marker)
    found = (trial for own in onsets.values() for trial in bounds.trials(own))
    return rule.apply((Trial(own[0].label, start, end) for own, start, end in found), duration_s)
