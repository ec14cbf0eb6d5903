"""A BIDS data set as sessions of rated trials. Only its trials and baselines are ever read."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors
from eegaffect.events import DIMENSIONS, Dimension, Pair
from eegaffect.formats.datasets.bids.events import Stretch
from eegaffect.formats.datasets.bids.ratings import RatingRules, common_scale
from eegaffect.formats.datasets.bids.sessions import (
    BidsRun,
    BidsSession,
    downloaded,
    lead_in,
    read_sessions,
)
from eegaffect.formats.datasets.bids.sidecars import read_json
from eegaffect.formats.datasets.bids.tree import find_files, root_of
from eegaffect.formats.datasets.manifest import SCALE
from eegaffect.formats.recording import Recording
from eegaffect.montage.layout import MIN_ELECTRODES
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset, Rating, Run, Segment, Session
from eegaffect_train.data.fingerprints import sharing_subjects
from eegaffect_train.data.manifest import PASSBAND
from eegaffect_train.progress import track

_LONGEST_EXCERPT_S = 120
"""Short trials that follow each other closely are read together, up to this length."""
_LONGEST_CREDIT = 200

log = logging.getLogger(__name__)


def _ratings(trial: Stretch, scale: Pair) -> dict[Dimension, Rating]:
    return {
        name: rating.value if isinstance(rating.value, str) else rating.on(scale)
        for name, rating in trial.ratings.items()
        if rating.is_placed
    }


def _batches(trials: Sequence[Stretch]) -> list[list[Stretch]]:
    batches: list[list[Stretch]] = []
    for trial in trials:
        close = batches and lead_in(trial.start_s) < batches[-1][-1].end_s
        if close and trial.end_s - batches[-1][0].start_s <= _LONGEST_EXCERPT_S:
            batches[-1].append(trial)
        else:
            batches.append([trial])
    return batches


def _runs(session: BidsSession, scale: Pair, options: SourceOptions) -> Iterator[Run]:
    for excerpt in session.baseline_excerpts(options):
        yield Run(excerpt, (Segment("rest", "baseline"),))
    number = 0
    for run in session.runs:
        batches = _batches(run.events.trials)
        spans = [(lead_in(batch[0].start_s), batch[-1].end_s) for batch in batches]
        excerpts = run.excerpts(spans, options)
        for excerpt, batch, (zero_s, _) in zip(excerpts, batches, spans, strict=True):
            segments = []
            for trial in batch:
                number += 1
                times = trial.start_s - zero_s, trial.end_s - zero_s
                name = f"{trial.label} ({number})"
                segments.append(Segment(name, "trial", *times, _ratings(trial, scale)))
            yield Run(excerpt, tuple(segments))


def _whole(session: BidsSession, options: SourceOptions) -> Iterator[Recording]:
    """Each file from its start, by which it is known whatever the options pick from it."""
    for run in session.runs:
        with suppress(UserError):
            plain = replace(options, channels=None, units=None)
            yield from run.excerpts([(0, run.duration_s)], plain)


def _session(session: BidsSession, scale: Pair, options: SourceOptions) -> Session:
    used = {piece.run for piece in session.baseline}
    runs = [run for number, run in enumerate(session.runs) if run.events.trials or number in used]
    described = [(run.events.trials, [e.marker for e in run.events.rows]) for run in runs]
    return Session(
        session.subject,
        session.name,
        partial(_runs, session, scale, options),
        tuple(path for run in runs for path in run.parts),
        repr((described, session.baseline, scale, options)),
        as_stored=partial(_whole, session, options),
    )


def _electrodes(runs: Sequence[BidsRun]) -> tuple[str, ...]:
    """Those that are good in most recordings, so that one bad channel costs nobody else theirs."""
    counts = Counter(name for run in runs for name in run.layout.channels)
    usual = tuple(name for name, count in counts.items() if 2 * count > len(runs))
    if len(usual) < MIN_ELECTRODES:
        usual = Counter(run.layout.channels for run in runs).most_common(1)[0][0]
    if lacking := [name for name in usual if counts[name] < len(runs)]:
        log.info("Some recordings lack %s: interpolating from their others.", listed(lacking))
    return usual


def _log_notes(sessions: Sequence[BidsSession]) -> None:
    noted: dict[str, dict[str, None]] = defaultdict(dict)
    for session in sessions:
        for note in (*(note for run in session.runs for note in run.notes), session.baseline_note):
            noted[note][session.subject] = None
    for note, subjects in noted.items():
        if note:
            log.warning("%s (%s)", note, listed(subjects, most=5))


def _credit(root: Path) -> str:
    with suppress(UserError):
        described = read_json(root / "dataset_description.json")
        parts = (described.get(key) for key in ("name", "datasetdoi", "license"))
        known = [part for part in parts if isinstance(part, str) and part not in ("", "n/a")]
        return " ".join(", ".join(known).split())[:_LONGEST_CREDIT]
    return ""


def _read(folder: Path, options: SourceOptions, wanted: Sequence[Dimension]) -> Dataset:
    rules = RatingRules(options)
    files, left_out = downloaded(find_files(folder))
    sessions = list(read_sessions(track(files, "Reading"), options, rules))
    for doubt in filter(None, (left_out, *rules.doubts())):
        log.warning(doubt)
    rated = [session for session in sessions if any(run.events.trials for run in session.runs)]
    runs = [run for session in rated for run in session.runs if run.events.trials]
    trials = [trial for run in runs for trial in run.events.trials]
    scale = common_scale([x for t in trials for name, x in t.ratings.items() if name in wanted])
    _log_notes(sessions)
    if not rated:
        raise UserError(
            "No event within its recordings has a valence, arousal or dominance. Name a column "
            "of ratings, as in --rating valence=Pleasure; or rate trial types, as in --rating "
            f"stroop:arousal=high. Its columns are {listed(rules.columns, most=24)}, and its "
            f"trial types {rules.types}."
        )
    if unrated := dict.fromkeys(
        f"{s.subject} {s.name}".strip() for s in sessions if s not in rated
    ):
        log.warning("Left out for having no rated trial: %s.", listed(unrated, most=5))
    rows = (event for session in sessions for run in session.runs for event in run.events.rows)
    people = len({session.subject for session in rated})
    log.info(
        "%s: %d rated trials of %s%s. Unrated rows, which are skipped: %d.",
        folder.name,
        len(trials),
        f"{people} people" if people > 1 else "one person",
        f", on a scale of {scale[0]:g} to {scale[1]:g}" if scale else "",
        sum(not (event.ratings or event.is_rest) for event in rows),
    )
    scale, simulated = scale or options.scale or SCALE, any(run.simulated for run in runs)
    kept = tuple(_session(session, scale, options) for session in rated)
    if sharing := sharing_subjects(kept):
        log.warning(
            "%s have recordings that begin with the same signal. A copy under another name is "
            "both trained and tested on, which makes scores too high. Keep each recording once.",
            listed(sharing, most=6),
        )
    return Dataset(
        name=folder.resolve().name,
        sessions=kept,
        electrodes=_electrodes(runs),
        passband=PASSBAND,
        scale=scale,
        simulated=simulated,
        credit="" if simulated else _credit(root_of(folder)),
    )


def read_bids(folder: Path, options: SourceOptions, config: DataConfig) -> Dataset:
    """A rating of a dimension that `config` does not ask for is dropped if its scale is unknown."""
    with prefix_errors(folder):
        return _read(folder, replace(options, scale=config.scale), config.dimensions or DIMENSIONS)
