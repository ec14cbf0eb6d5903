"""A data set's recordings by person and session, each session with its baseline."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors
from eegaffect.formats.datasets.bids.baseline import Piece, choose_baseline
from eegaffect.formats.datasets.bids.events import Events, read_events
from eegaffect.formats.datasets.bids.ratings import RatingRules
from eegaffect.formats.datasets.bids.signal import open_signal
from eegaffect.formats.datasets.bids.tree import BidsFile
from eegaffect.formats.recording import Recording
from eegaffect.montage.layout import Layout

_LEAD_IN_S = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BidsRun:
    """What is known of one recording. It holds no samples, and no open file."""

    file: BidsFile
    layout: Layout
    """Of its good electrodes."""
    duration_s: float
    events: Events
    notes: tuple[str, ...]
    simulated: bool
    parts: tuple[Path, ...]
    """Every file that its samples depend on."""

    def excerpts(
        self, spans: Iterable[tuple[float, float]], options: SourceOptions, keep_bad: bool = False
    ) -> list[Recording]:
        """The signal between each pair of times."""
        if not (spans := list(spans)):
            return []
        with prefix_errors(self.file.path):
            signal = open_signal(self.file, options, keep_bad)
        gaps = signal.gaps([event.marker for event in self.events.rows])
        return [signal.excerpt(start_s, end_s, gaps) for start_s, end_s in spans]


@dataclass(frozen=True)
class BidsSession:
    subject: str
    """As its folder is named, such as `sub-01`."""
    name: str
    runs: tuple[BidsRun, ...]
    baseline: tuple[Piece, ...]
    baseline_note: str

    def baseline_excerpts(self, options: SourceOptions) -> list[Recording]:
        found: dict[Piece, Recording] = {}
        for number, run in enumerate(self.runs):
            own = [piece for piece in self.baseline if piece.run == number]
            found |= zip(own, run.excerpts((p[1:] for p in own), options), strict=True)
        return [found[piece] for piece in self.baseline]


def lead_in(start_s: float) -> float:
    """Where to start reading for a trial, so that the filters have settled when it begins.

    It is a whole second, so that ticks fall where they do when the whole file is played.
    """
    return float(max(0, int(start_s) - _LEAD_IN_S))


def read_run(file: BidsFile, options: SourceOptions, rules: RatingRules) -> BidsRun:
    signal = open_signal(file, options)
    events = read_events(file, signal, rules)
    notes = (*signal.notes, *events.notes)
    parts = (*(signal.stored.parts or [file.path]), *file.sidecars("channels.tsv"))
    return BidsRun(file, signal.layout, signal.duration_s, events, notes, signal.simulated, parts)


def session_of(runs: Sequence[BidsRun]) -> BidsSession:
    baseline, note = choose_baseline([run.events for run in runs])
    subject, name = (runs[0].file.entity(entity) for entity in ("subject", "session"))
    return BidsSession(f"sub-{subject}", name and f"ses-{name}", tuple(runs), baseline, note)


def read_sessions(
    files: Iterable[BidsFile], options: SourceOptions, rules: RatingRules
) -> Iterator[BidsSession]:
    """A recording that cannot be read is left out with a warning, unless none can be."""
    grouped: dict[Path, list[BidsRun]] = defaultdict(list)
    failures = []
    for file in files:
        try:
            with prefix_errors(Path(file.path.name)):
                run = read_run(file, options, rules)
        except UserError as error:
            failures.append(error)
        else:
            grouped[file.path.parent].append(run)
    if failures and not grouped:
        raise failures[0]
    for failure in failures:
        log.warning("Leaving out %s", failure)
    return map(session_of, grouped.values())


def downloaded(files: Sequence[BidsFile]) -> tuple[list[BidsFile], str]:
    """Those that can be read, and a note on any others. Raises UserError if there are none."""
    absent = {file: why for file in files if (why := file.why_absent())}
    if not absent:
        return list(files), ""
    first = next(iter(absent.values()))
    if len(absent) == len(files):
        raise UserError(
            first if len(files) == 1 else f"None of its {len(files)} recordings is here. {first}"
        )
    people = dict.fromkeys(f"sub-{file.entity('subject')}" for file in absent)
    return [file for file in files if file not in absent], (
        f"Leaving out {len(absent)} of {len(files)} recordings, of {listed(people, most=5)}, which "
        f"are not here. {first}"
    )
