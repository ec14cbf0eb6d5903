"""Any labelled recordings, listed in a manifest."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

from eegaffect.errors import UserError, listed
from eegaffect.events import DIMENSIONS
from eegaffect.formats import about, open_recording
from eegaffect.formats.manifest import PERSON_FILE, Row, read_rows
from eegaffect.montage.hints import Hints
from eegaffect_train.datasets.base import Dataset, Sitting, Span, Take

_PASSBAND = (4.0, 45.0)
"""Blinks are let through, and below 4 Hz a headset records little else."""

log = logging.getLogger(__name__)


def _span(row: Row, number: int) -> Span:
    ratings = {name: rating for name in DIMENSIONS if (rating := getattr(row, name)) is not None}
    return Span(row.trial or f"row {number}", row.role, row.start_s, row.stop_s, ratings)


def _takes(spans: dict[Path, list[Span]], hints: Hints) -> Iterator[Take]:
    return (Take(open_recording(file, hints), tuple(spans[file])) for file in spans)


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


def _warn_of_doubtful_baselines(sittings: dict[tuple[str, str], dict[Path, list[Span]]]) -> None:
    lacking, overlapping = [], []
    for key, files in sittings.items():
        pairs = [
            (a, b) for spans in files.values() for a in spans for b in spans if a.role == "baseline"
        ]
        if not pairs:
            lacking.append(" ".join(key).strip())
        if any(b.role == "trial" and a.start_s < b.end_s and b.start_s < a.end_s for a, b in pairs):
            overlapping.append(" ".join(key).strip())
    if 0 < len(lacking) < len(sittings):
        log.warning("No baseline row for %s: their first 30 s stand in.", listed(lacking, most=5))
    if overlapping:
        log.warning(
            "A baseline overlaps a trial for %s, which marks that trial.",
            listed(overlapping, most=5),
        )


def read_manifest(path: Path, hints: Hints) -> Dataset:
    with about(path):
        rows = read_rows(path)
        _refuse_shared_signal(rows, path)
    spellings: dict[str, str] = {}
    grouped: dict[tuple[str, str], dict[Path, list[Span]]] = defaultdict(dict)
    for number, row in enumerate(rows, start=1):
        # S01 and s01 are one person, and must not be split.
        subject = spellings.setdefault(row.subject.casefold(), row.subject)
        grouped[subject, row.session].setdefault(row.path(path), []).append(_span(row, number))

    _warn_of_doubtful_baselines(grouped)
    files = dict.fromkeys(file for spans in grouped.values() for file in spans)
    recordings = [open_recording(file, hints) for file in files]
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        log.info(note)
    shared = set.intersection(*(set(recording.layout.channels) for recording in recordings))
    personal = path.with_name(PERSON_FILE).exists() and len(spellings) == 1
    sittings = (
        Sitting(
            subject,
            session,
            partial(_takes, spans, hints),
            tuple(spans),
            repr((list(spans.values()), hints)),
            path.with_name("cache") if personal else None,  # so that `forget` removes it too
        )
        for (subject, session), spans in grouped.items()
    )
    return Dataset(
        name=path.resolve().parent.name if path.stem.lower() == "manifest" else path.stem,
        sittings=tuple(sittings),
        electrodes=tuple(name for name in recordings[0].layout.channels if name in shared),
        passband=_PASSBAND,
        scale=(1, 9),
        simulated=any(recording.simulated for recording in recordings),
        personal=personal,
    )
