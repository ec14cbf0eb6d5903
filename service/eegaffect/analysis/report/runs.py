"""Read what a report is about: recordings with their markers, a manifest, or a BIDS folder."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegaffect.analysis.report.bids import bids_inputs
from eegaffect.analysis.report.trials import Trial, TrialRule, marked_trials
from eegaffect.analysis.session import Session, read_session
from eegaffect.arrays import Samples
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors, readable
from eegaffect.features.rest import LONGEST_REST_S, Rest
from eegaffect.formats import open_recording
from eegaffect.formats.companions import Scratch
from eegaffect.formats.datasets.bids.tree import has_extra, is_bids_file, is_bids_folder
from eegaffect.formats.datasets.manifest import Row, is_manifest, read_rows
from eegaffect.formats.recording import Recording
from eegaffect.formats.rest import read_rest
from eegaffect.inference.registry import ModelRegistry

_FROM_ROWS = (
    "The baseline is the manifest's baseline rows. A model that finds no clean window in them "
    "takes the first 30 s of the file."
)
_TRIAL_NUMBER = re.compile(r"(?<=.) \(\d+\)$")
"""`export` numbers a manifest's trials, because training needs their names to differ."""
_POWER_FILE = "power.npy"
_MOST_POWER_BYTES = 16 << 20
"""The power of the recordings after this much waits in temporary files."""

log = logging.getLogger(__name__)


class Run(NamedTuple):
    """One recording of one person."""

    subject: str
    session: Session
    trials: Sequence[Trial]
    scratch: Scratch | None = None
    """Where the session's power by electrode is kept, if not in memory."""

    def whole_session(self) -> Session:
        """The session with its power, wherever that is kept."""
        if self.scratch is None:
            return self.session
        return replace(self.session, power=np.load(self.scratch.path / _POWER_FILE))

    def spilled(self) -> "Run":
        """The same run with its largest array on disk. If the disk is full, it stays as it is."""
        try:
            scratch = Scratch()
            np.save(scratch.path / _POWER_FILE, self.session.power)
        except OSError:
            return self
        without = replace(self.session, power=self.session.power[:0].copy())
        return self._replace(session=without, scratch=scratch)


class _Input(NamedTuple):
    subject: str
    path: Path
    trials: Sequence[Trial] | None = None
    """None if its markers give them."""
    rest: Callable[[], Rest | None] = lambda: None


def read_runs(
    paths: Sequence[Path],
    options: SourceOptions,
    rule: TrialRule,
    *,
    by: str | None = None,
    models: Sequence[str | Path] = (),
    baseline_from: Path | None = None,
    recompute: bool = False,
    registry: ModelRegistry | None = None,
) -> list[Run]:
    """Each recording is another person, unless a manifest or BIDS says whose it is."""
    registry = registry or ModelRegistry()
    inputs = list(_inputs(paths, options, by))
    if all(map(_is_bids, paths)):
        options = replace(options, subject=None)  # it has picked the files
    elif by:
        raise UserError("--by names a column of events.tsv, so it needs BIDS. Use --condition.")
    for each in inputs:  # so that a bad last file costs no wait
        if not _is_bids(each.path):
            open_recording(each.path, options)
    runs, labels, power_bytes = [], set(), 0
    for number, (subject, path, rows, own_rest) in enumerate(inputs, start=1):
        if len(inputs) > 1:
            log.info("Reading %s (%d of %d).", path.name, number, len(inputs))
        rest = read_rest(baseline_from, options, path) if baseline_from else own_rest()
        session = read_session(
            path, options, models=models, rest=rest, recompute=recompute, registry=registry
        )
        if rows is None:
            trials = marked_trials(session.markers, session.duration_s, rule)
            labels |= {marker.label for marker in session.markers}
        else:
            trials = rule.apply(rows, session.duration_s)
            labels |= {row.condition for row in rows}
        run = Run(subject, session, trials)
        runs.append(run.spilled() if power_bytes > _MOST_POWER_BYTES else run)
        power_bytes += session.power.nbytes
    if unmatched := set(rule.patterns) - {rule.condition_of(label) for label in labels}:
        raise UserError(
            f"--condition {listed(map(repr, sorted(unmatched)))} matches no label of its own. "
            + (
                f"The labels are {listed(map(repr, sorted(labels)))}."
                if labels
                else "There are none."
            )
        )
    return runs


def _is_bids(path: Path) -> bool:
    if path.is_dir():
        return is_bids_folder(path) and not (path / "manifest.csv").is_file()
    return is_bids_file(path) and has_extra()


def _inputs(paths: Sequence[Path], options: SourceOptions, by: str | None) -> Iterator[_Input]:
    distinct = {path.resolve(): path for path in paths}.values()
    stems = [path.stem for path in distinct]
    for path in distinct:
        if _is_bids(path):
            yield from (_Input(*each) for each in bids_inputs(path, options, by))
        elif path.is_dir() and (path / "manifest.csv").is_file():
            yield from _listed_in(path / "manifest.csv", options)
        elif path.is_dir():
            raise UserError(f"{path} is a folder with no manifest.csv. Give the recordings in it.")
        elif is_manifest(path):
            yield from _listed_in(path, options)
        else:
            yield _Input(readable(path.stem if stems.count(path.stem) == 1 else str(path)), path)


def _listed_in(manifest: Path, options: SourceOptions) -> Iterator[_Input]:
    with prefix_errors(manifest):
        rows = read_rows(manifest)
        if all(row.role == "baseline" for row in rows):
            raise UserError("It has only baseline rows. Add a row for each trial.")
    spellings: dict[str, str] = {}
    sessions: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        sessions[spellings.setdefault(row.subject.casefold(), row.subject), row.session].append(row)
    for (subject, _), own in sessions.items():
        rests = [(r.path(manifest), r.start_s, r.stop_s) for r in own if r.role == "baseline"]
        trials: dict[Path, list[Trial]] = defaultdict(list)
        for row in own:
            if row.role == "trial":
                condition = _TRIAL_NUMBER.sub("", row.trial or "trial")
                trials[row.path(manifest)].append(Trial(condition, row.start_s, row.stop_s))
        for path in trials:
            yield _Input(subject, path, trials[path], partial(_rest, rests, path, options))


def _rest(
    stretches: Sequence[tuple[Path, float, float]], path: Path, options: SourceOptions
) -> Rest | None:
    """The baseline that these stretches give to the recording at `path`."""
    if not stretches:
        return None
    recording = open_recording(path, options)
    pieces, room_s = [], float(LONGEST_REST_S)
    for file, start_s, end_s in stretches:
        if room_s <= 0:
            break
        source = open_recording(file, options)
        if source.layout != recording.layout:
            raise UserError(
                f"The baseline {file} has other electrodes or another rate than {path}. Give "
                "each headset its own `session` in the manifest."
            )
        if len(piece := _stretch(source, start_s, min(end_s, start_s + room_s))):
            pieces.append(piece)
            room_s -= len(piece) / source.layout.rate
    opening = [_stretch(recording, 0, LONGEST_REST_S)]
    return Rest(recording.layout, pieces, opening, simulated=recording.simulated, note=_FROM_ROWS)


def _stretch(recording: Recording, start_s: float, end_s: float) -> Samples:
    first, last = (round(t * recording.layout.rate) for t in (start_s, end_s))
    parts, seen = [np.empty((0, len(recording.layout.channels)))], 0
    for block in recording.blocks():
        parts.append(block[max(first - seen, 0) : last - seen].copy())
        if (seen := seen + len(block)) >= last:
            break
    return np.concatenate(parts)
