"""Any labelled recordings, listed in a manifest."""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors
from eegaffect.events import DIMENSIONS
from eegaffect.formats import open_recording
from eegaffect.formats.datasets.manifest import PERSON_FILE, SCALE, Row, read_rows
from eegaffect.formats.recording import Recording
from eegaffect_train.data.dataset import Dataset, Run, Segment, Session

PASSBAND = (4.0, 45.0)
"""Blinks are let through, and below 4 Hz a headset records little else."""

log = logging.getLogger(__name__)


def _segment(row: Row, number: int) -> Segment:
    ratings = {name: rating for name in DIMENSIONS if (rating := getattr(row, name)) is not None}
    return Segment(row.trial or f"row {number}", row.role, row.start_s, row.stop_s, ratings)


def _runs(segments: dict[Path, list[Segment]], options: SourceOptions) -> Iterator[Run]:
    return (Run(open_recording(file, options), tuple(segments[file])) for file in segments)


def _as_stored(files: tuple[Path, ...], options: SourceOptions) -> Iterator[Recording]:
    """A file that cannot be read without the options is passed over."""
    if options.channels or options.units:
        for file in files:
            with contextlib.suppress(UserError):
                yield open_recording(file, replace(options, channels=None, units=None))


def _refuse_shared_signal(rows: list[Row], manifest: Path) -> None:
    """The same seconds under two names could land on both sides of a split."""
    by_file: dict[Path, list[Row]] = defaultdict(list)
    for row in rows:
        if row.role == "trial":
            by_file[row.path(manifest).resolve()].append(row)
    for trials in by_file.values():
        trials.sort(key=lambda row: row.start_s)
        for first, second in pairwise(trials):
            if second.start_s < first.stop_s:
                raise UserError(
                    f"Two trials overlap in {first.file} from {second.start_s:g} s, so one could "
                    "be tested on what the other trained on. Give each its own start_s and end_s."
                )


def _warn_of_doubtful_baselines(sessions: dict[tuple[str, str], dict[Path, list[Segment]]]) -> None:
    lacking, overlapping = [], []
    for key, files in sessions.items():
        pairs = [
            (a, b)
            for segments in files.values()
            for a in segments
            for b in segments
            if a.role == "baseline"
        ]
        if not pairs:
            lacking.append(" ".join(key).strip())
        if any(b.role == "trial" and a.start_s < b.end_s and b.start_s < a.end_s for a, b in pairs):
            overlapping.append(" ".join(key).strip())
    if 0 < len(lacking) < len(sessions):
        log.warning("No baseline row for %s: their first 30 s stand in.", listed(lacking, most=5))
    if overlapping:
        log.warning(
            "A baseline overlaps a trial for %s, which marks that trial.",
            listed(overlapping, most=5),
        )


def read_manifest(path: Path, options: SourceOptions) -> Dataset:
    with prefix_errors(path):
        rows = read_rows(path)
        _refuse_shared_signal(rows, path)
    spellings: dict[str, str] = {}
    grouped: dict[tuple[str, str], dict[Path, list[Segment]]] = defaultdict(dict)
    for number, row in enumerate(rows, start=1):
        # S01 and s01 are one person, and must not be split.
        subject = spellings.setdefault(row.subject.casefold(), row.subject)
        grouped[subject, row.session].setdefault(row.path(path), []).append(_segment(row, number))

    _warn_of_doubtful_baselines(grouped)
    files = dict.fromkeys(file for segments in grouped.values() for file in segments)
    # A recording in a BIDS folder comes with a rest, which is too large to keep for everyone.
    recordings = [replace(open_recording(file, options), rest=None) for file in files]
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        log.info(note)
    parts = {file: each.parts for file, each in zip(files, recordings, strict=True)}
    shared = set.intersection(*(set(recording.layout.channels) for recording in recordings))
    personal = path.with_name(PERSON_FILE).exists() and len(spellings) == 1
    sessions = (
        Session(
            subject,
            session,
            partial(_runs, segments, options),
            tuple(part for file in segments for part in parts[file] or (file,)),
            repr((list(segments.values()), options)),
            path.with_name("cache") if personal else None,  # so that `forget` removes it too
            as_stored=partial(_as_stored, tuple(segments), options),
        )
        for (subject, session), segments in grouped.items()
    )
    return Dataset(
        name=path.resolve().parent.name if path.stem.lower() == "manifest" else path.stem,
        sessions=tuple(sessions),
        electrodes=tuple(name for name in recordings[0].layout.channels if name in shared),
        passband=PASSBAND,
        scale=SCALE,
        simulated=any(recording.simulated for recording in recordings),
        personal=personal,
        rated=any(getattr(row, name) is not None for row in rows for name in DIMENSIONS),
    )
