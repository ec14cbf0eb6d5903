"""From a recording's events.tsv to its markers, rated trials and rests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from eegaffect.events import Dimension, Marker
from eegaffect.formats.datasets.bids.ratings import Rating, RatingRules, label_of
from eegaffect.formats.datasets.bids.sidecars import Cells, as_number, read_metadata, read_table
from eegaffect.formats.datasets.bids.signal import Signal
from eegaffect.formats.datasets.bids.tree import BidsFile
from eegaffect.formats.filled_gaps import CHANNEL_MARK
from eegaffect.formats.trial_bounds import SAME_MOMENT_S, TrialBounds

_SLACK_S = 1.0
_FAR_PAST = 10
"""An onset this many times the recording's length is taken to be in another unit."""


@dataclass(frozen=True)
class Event:
    """One row of events.tsv."""

    marker: Marker
    cells: Cells
    ratings: dict[Dimension, Rating]
    is_rest: bool


@dataclass(frozen=True)
class Stretch:
    """A trial or a rest, in seconds from the first sample."""

    label: str
    start_s: float
    end_s: float
    ratings: dict[Dimension, Rating]


class Events(NamedTuple):
    rows: tuple[Event, ...]
    """Those that begin within the recording, in order of time."""
    trials: tuple[Stretch, ...]
    rests: tuple[Stretch, ...]
    notes: tuple[str, ...]


def _event(row: Cells, ratings: dict[Dimension, Rating], rules: RatingRules) -> Event:
    onset, duration = as_number(row["onset"]) or 0.0, as_number(row.get("duration")) or 0.0
    label = label_of(row)
    if label.startswith("BAD_") and row.get("channel"):
        label += CHANNEL_MARK + row["channel"]
    left_s = duration + min(onset, 0)
    marker = Marker(stream="", t=max(onset, 0), label=label, duration=max(left_s, 0) or None)
    if rules.is_named_rest(row):
        return Event(marker, row, {}, is_rest=True)
    return Event(marker, row, ratings, not ratings and rules.is_usual_rest(row))


def _is_usable(row: Cells) -> bool:
    """It has an onset, and is not over before the first sample."""
    onset = as_number(row["onset"])
    return onset is not None and (onset >= 0 or onset + (as_number(row.get("duration")) or 0) > 0)


def _why_late(file: BidsFile, last_s: float, duration_s: float) -> tuple[str, bool]:
    """Why onsets lie beyond the end, and whether those before the end can be trusted."""
    stated_s = as_number(read_metadata(file, "eeg.json").get("recordingduration")) or 0.0
    if stated_s > duration_s + _SLACK_S and last_s <= stated_s + _SLACK_S:
        return (
            "Onsets lie beyond the end of the recording, which is shorter than its sidecar says: "
            "the file is cut short. Those events are left out. Download it again.",
            True,
        )
    if last_s > _FAR_PAST * duration_s:
        return (
            "Onsets lie far beyond the end of the recording, so they are probably in samples, in "
            "milliseconds or on another clock. All its events are left out. Write them in "
            "events.tsv as seconds from the first sample.",
            False,
        )
    return (
        "Onsets lie beyond the end of the recording, so those events are left out. Check that "
        "the file is whole, and that events.tsv belongs to it and counts seconds.",
        True,
    )


def stretches(events: Sequence[Event], chosen: Sequence[Event], end_s: float) -> Iterator[Stretch]:
    """Where the `chosen` of the events start and end. Rows of one moment make one stretch."""
    bounds = TrialBounds((event.marker for event in events), end_s)
    ratings = {id(event.marker): event.ratings for event in chosen}
    for markers, start_s, stop_s in bounds.trials(m for m in bounds.markers if id(m) in ratings):
        merged = {name: x for marker in markers for name, x in ratings[id(marker)].items()}
        yield Stretch(markers[0].label, start_s, stop_s, merged)


def _row(marker: Marker) -> Cells:
    return {"onset": str(marker.t), "duration": str(marker.duration), "trial_type": marker.label}


def _table(file: BidsFile, signal: Signal) -> list[Cells]:
    """The markers in the recording's own file count only where events.tsv has no rows."""
    table = read_table(file, "events.tsv", "onset")
    # Where --rate corrects the file's, events stay with their samples.
    pace = signal.stored.stated_rate / signal.layout.rate
    for row in table:
        times = ((name, as_number(row.get(name))) for name in ("onset", "duration"))
        row |= {name: str(t * pace) for name, t in times if t and pace != 1}
    return table or [*map(_row, signal.stored.markers)]


def read_events(file: BidsFile, signal: Signal, rules: RatingRules) -> Events:
    duration_s = signal.duration_s
    descriptions, notes = read_metadata(file, "events.json"), []
    table = _table(file, signal)
    rows = [_event(r, rules.ratings(r, descriptions), rules) for r in table if _is_usable(r)]
    rows.sort(key=lambda event: event.marker.t)
    if any(as_number(row["onset"]) is None for row in table):
        notes.append("Rows of events.tsv whose onset is not a number are left out.")
    if rows and rows[-1].marker.t >= duration_s:
        note, trusted = _why_late(file, rows[-1].marker.t, duration_s)
        rows = [event for event in rows if trusted and event.marker.t < duration_s]
        notes.append(note)
    rated = [event for event in rows if event.ratings]
    trials = list(stretches(rows, rated, duration_s))
    rests = list(stretches(rows, [event for event in rows if event.is_rest], duration_s))
    if any(not event.marker.duration for event in rated):
        notes.append("A rated row with no duration is taken to last until the next event.")
    if any(a.end_s > b.start_s + SAME_MOMENT_S for a, b in pairwise(trials)):
        notes.append("Rated rows overlap, so each is ended where the next begins.")
    trials[:-1] = [replace(a, end_s=min(a.end_s, b.start_s)) for a, b in pairwise(trials)]

    if not (trials or rests):  # the whole recording may be one, by the name of its task
        task = {"onset": "0", "trial_type": f"task-{file.entity('task')}"}
        event = _event(task, rules.ratings(task, {}), rules)
        whole = Stretch(event.marker.label, 0.0, duration_s, event.ratings)
        if event.ratings or event.is_rest:
            (trials if event.ratings else rests).append(whole)
            rows.insert(0, replace(event, marker=_lasting(event.marker, duration_s)))
    return Events(tuple(rows), tuple(trials), tuple(rests), tuple(notes))


def _lasting(marker: Marker, seconds: float) -> Marker:
    return marker.model_copy(update={"duration": seconds})
