"""Where a trial that a marker starts ends. Reports, manifests and BIDS share this rule."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from eegaffect.events import Marker

SAME_MOMENT_S = 0.25
"""A rating is often posted for the onset of a stimulus that has a marker of its own."""


class MarkedTrial(NamedTuple):
    markers: list[Marker]
    """Those that start it, which are all of one moment."""
    start_s: float
    end_s: float


class TrialBounds:
    def __init__(self, markers: Iterable[Marker], duration_s: float) -> None:
        events = (m for m in markers if m.t < duration_s and not m.label.startswith("BAD_"))
        self.markers = sorted(events, key=lambda marker: marker.t)
        """Those that can start or end a trial. `BAD_` is how MNE annotates bad signal."""
        self._times, self._duration_s = [marker.t for marker in self.markers], duration_s

    def trials(self, onsets: Iterable[Marker], length_s: float | None = None) -> list[MarkedTrial]:
        """The trials of one kind, given those of `markers` that start them.

        Each lasts `length_s`, or else its marker's duration, or else until a later marker. A
        recording usually runs on after the experiment, so a trial that nothing ends lasts no longer
        than the longest of the others.
        """
        moments: list[list[Marker]] = []
        for marker in onsets:
            if moments and marker.t - moments[-1][0].t <= SAME_MOMENT_S:
                moments[-1].append(marker)
            else:
                moments.append([marker])
        trials: list[MarkedTrial] = []
        for moment in moments:
            start_s = moment[0].t
            later = bisect_right(self._times, start_s + SAME_MOMENT_S)
            if seconds := length_s or next((m.duration for m in moment if m.duration), None):
                end_s = start_s + seconds
            elif later < len(self._times):
                end_s = self._times[later]
            else:
                lengths = (trial.end_s - trial.start_s for trial in trials)
                end_s = start_s + max(lengths, default=self._duration_s)
            trials.append(MarkedTrial(moment, start_s, min(end_s, self._duration_s)))
        return trials
