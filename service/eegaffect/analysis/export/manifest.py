"""A manifest for `train`, made from the rated markers of some recordings."""

import logging
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from eegaffect.analysis.export.text import as_cell
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors
from eegaffect.events import Dimension, Marker, Pair
from eegaffect.formats import open_recording
from eegaffect.formats.datasets.manifest import SCALE, Row
from eegaffect.formats.recording import Recording
from eegaffect.formats.trial_bounds import SAME_MOMENT_S, TrialBounds

_SHORT_TRIAL_S = 4
_SHORTEST_BASELINE_S = 10
_REST_LABELS = ("baseline", "rest")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrialRules:
    length: float | None = None
    """Of every trial, in seconds, in place of its marker's duration or the next marker."""
    baseline: str | None = None
    """The label of the markers that begin a baseline."""
    scale: Pair | None = None
    """Of the ratings whose markers state none."""

    def __post_init__(self) -> None:
        if self.length is not None and not 1 <= self.length < math.inf:
            raise UserError(f"--length {self.length:g} can hold no window. Give 1 s or more.")


class Entry(NamedTuple):
    """A recording, and whose it is."""

    file: Path
    subject: str
    session: str


class _Span(NamedTuple):
    label: str
    start: float
    end: float
    ratings: dict[Dimension, float]
    """Empty for a baseline."""


def entries(files: Sequence[Path], subjects: Sequence[str], sessions: Sequence[str]) -> list[Entry]:
    """By default each file is a person, and each of one person's files is a session."""
    for flag, labels in (("subject", subjects), ("session", sessions)):
        if len(labels) not in (0, 1, len(files)) or not all(map(str.strip, labels)):
            raise UserError(
                f"--{flag} does not give a name for each of the {len(files)} files. Give one name "
                "for all, or one for each in their order."
            )
    if twice := [path for path, count in Counter(map(Path.resolve, files)).items() if count > 1]:
        raise UserError(f"{twice[0]} is given twice. Give each file once.")
    if not subjects:
        subjects = [file.stem for file in files]
        if len({name.casefold() for name in subjects}) < len(files):
            raise UserError("Some files have the same name. Say whose each is with --subject.")
        if len(files) > 1:
            log.warning("Each file is taken for a different person. If not, give --subject.")
    seen: Counter[str] = Counter()
    found = []
    for index, file in enumerate(files):
        subject = subjects[index % len(subjects)]
        seen[subject.casefold()] += 1
        session = sessions[index % len(sessions)] if sessions else str(seen[subject.casefold()])
        found.append(Entry(file, as_cell(subject), as_cell(session)))
    return found


class _Markers:
    """The trials and baselines that one recording's markers stand for."""

    def __init__(self, recording: Recording, end: float, rules: TrialRules) -> None:
        self._bounds, self._rules = TrialBounds(recording.markers, end), rules
        self._markers = self._bounds.markers
        self.notes: set[str] = set()

    def spans(self) -> list[_Span]:
        """In order of time, and never overlapping."""
        if self._rules.baseline is None:
            rated = [marker for marker in self._markers if marker.ratings]
            if rated and rated[0].label.strip().lower() in _REST_LABELS:
                del rated[0]
            baselines = list(self._opening_rest(rated[0].t)) if rated else []
        else:
            rests = [marker for marker in self._markers if marker.label == self._rules.baseline]
            rated = [m for m in self._markers if m.ratings and m.label != self._rules.baseline]
            baselines = [_Span(own[0].label, a, b, {}) for own, a, b in self._bounds.trials(rests)]
        if not rated:
            raise UserError(
                "It has no rated markers, so no trial can be made of it. Post markers with "
                "`ratings` while recording, or write the manifest by hand."
            )
        spans = sorted([*baselines, *self._trials(rated)], key=lambda span: span.start)
        cut = [a._replace(end=min(a.end, b.start)) for a, b in pairwise(spans)] + spans[-1:]
        if any(a.ratings and a.end > b.start + SAME_MOMENT_S for a, b in pairwise(spans)):
            self.notes.add("A trial that would run into the next row ends where that begins.")
        return [span for span in cut if round(span.end, 6) > round(span.start, 6)]

    def _opening_rest(self, first_trial: float) -> Iterator[_Span]:
        """From the last marker of rest before the first trial, or else from the start."""
        span = _Span("baseline", 0.0, first_trial, {})
        for marker in self._markers:
            if marker.t < first_trial and marker.label.strip().lower() in _REST_LABELS:
                end = min(marker.t + (marker.duration or math.inf), first_trial)
                span = _Span(marker.label, marker.t, end, {})
        if span.end - span.start >= _SHORTEST_BASELINE_S:
            yield span

    def _trials(self, rated: list[Marker]) -> Iterator[_Span]:
        """Among the ratings of one moment, a later one corrects an earlier."""
        for markers, start, end in self._bounds.trials(rated, self._rules.length):
            ratings = {name: x for each in markers for name, x in self._ratings(each).items()}
            yield _Span(markers[0].label, start, end, ratings)

    def _ratings(self, marker: Marker) -> dict[Dimension, float]:
        """Moved to the same places on the scale that `train` assumes."""
        which = f"The marker {marker.label[:40]!r} at {marker.t:g} s"
        if not (scale := marker.scale or self._rules.scale):
            raise UserError(f"{which} has ratings but no scale. Give it, such as --scale 1,9.")
        (low, high), ratings = scale, marker.ratings or {}
        if self._rules.scale not in (None, scale):
            self.notes.add(f"Markers state the scale {low:g} to {high:g}, which overrides --scale.")
        if not low < high or not all(low <= rating <= high for rating in ratings.values()):
            raise UserError(
                f"{which} has a rating off its scale of {low:g} to {high:g}. Correct the scale, or "
                "write the manifest by hand."
            )
        if scale != SCALE:
            self.notes.add(
                f"Ratings from {low:g} to {high:g} are converted to the manifest's "
                f"{SCALE[0]} to {SCALE[1]}, so train needs no --scale."
            )
        factor = (SCALE[1] - SCALE[0]) / (high - low)
        return {name: round(SCALE[0] + (x - low) * factor, 6) for name, x in ratings.items()}


def _file_cell(file: Path, manifest: Path) -> str:
    """A path from the manifest's folder, which neither a spreadsheet nor `train` will misread."""
    file = file.parent.resolve() / file.name  # an annexed file's sidecars lie beside its link
    try:
        cell = Path(os.path.relpath(file, manifest.parent.resolve())).as_posix()
    except ValueError:  # it is on another drive
        cell = file.as_posix()
    if as_cell(cell) != cell or cell.startswith("#"):
        cell = f"./{cell}"
    if as_cell(cell) != cell or (os.sep == "/" and "\\" in cell):
        raise UserError(f"A manifest cannot hold the path {str(file)!r}. Give it a plainer name.")
    return cell


def manifest_rows(
    recordings: Sequence[Entry], manifest: Path, rules: TrialRules, options: SourceOptions
) -> list[Row]:
    rows: list[Row] = []
    notes: set[str] = set()
    simulated: set[bool] = set()
    numbers: Counter[tuple[str, str]] = Counter()
    for file, subject, session in recordings:
        recording = open_recording(file, options)
        simulated.add(recording.simulated)
        end = sum(map(len, recording.blocks())) / recording.layout.rate
        markers = _Markers(recording, end, rules)
        with prefix_errors(file):
            spans = markers.spans()
        notes |= {*recording.notes, *markers.notes}
        shared = {"file": _file_cell(file, manifest), "subject": subject, "session": session}
        for span in spans:
            numbers[subject.casefold(), session] += 1  # training tells trials apart by name
            own = {
                "trial": f"{as_cell(span.label)} ({numbers[subject.casefold(), session]})",
                "role": "trial" if span.ratings else "baseline",
                "start_s": round(span.start, 6),
                "end_s": round(span.end, 6),
            }
            rows.append(Row.model_validate({**shared, **own, **span.ratings}))
    if len(simulated) > 1:
        raise UserError("Simulated and real people cannot share a manifest. Give one kind only.")
    if rules.baseline is not None and not any(row.role == "baseline" for row in rows):
        raise UserError(f"No marker has the label {rules.baseline!r}. Correct --baseline.")
    for note in (*sorted(notes), *_doubts(rows, options)):
        log.warning(note)
    return rows


def _doubts(rows: list[Row], options: SourceOptions) -> Iterator[str]:
    rested = {(row.subject, row.session) for row in rows if row.role == "baseline"}
    if lacking := {row.file for row in rows if (row.subject, row.session) not in rested}:
        yield (
            f"No rest was found in {listed(sorted(lacking), most=5)}, so its first 30 s will stand "
            "in. If a marker begins one, give its label with --baseline."
        )
    trials = [row for row in rows if row.role == "trial"]
    if short := sum(row.stop_s - row.start_s < _SHORT_TRIAL_S for row in trials):
        yield (
            f"{short} of {len(trials)} trials last under {_SHORT_TRIAL_S} s, which may hold no "
            "window. If other markers cut them short, give --length."
        )
    if flags := [f"--{name}" for name in options.to_dict()]:
        yield f"A manifest does not hold {listed(flags)}. Give the same to train."
