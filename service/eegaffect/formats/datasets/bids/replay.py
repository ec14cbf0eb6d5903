"""One recording or trial of a data set, with its true ratings and the baseline of training."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed
from eegaffect.events import Marker
from eegaffect.features.config import BASELINE_S
from eegaffect.features.rest import Rest
from eegaffect.formats.datasets.bids.baseline import FROM_REST
from eegaffect.formats.datasets.bids.events import Event
from eegaffect.formats.datasets.bids.ratings import RatingRules, common_scale
from eegaffect.formats.datasets.bids.sessions import (
    BidsRun,
    BidsSession,
    downloaded,
    lead_in,
    read_run,
    read_sessions,
    session_of,
)
from eegaffect.formats.datasets.bids.tree import BidsFile, find_files
from eegaffect.formats.filled_gaps import FilledGaps
from eegaffect.formats.recording import Recording

_SCALE_OF_WORDS = (-1.0, 1.0)


def files_of_subject(files: Sequence[BidsFile], number: int | None) -> list[BidsFile]:
    """Those of the person whose label holds this number, as `sub-007` and `sub-P7` hold 7."""
    labels = dict.fromkeys(file.entity("subject") for file in files)
    chosen = [
        label for label in labels if number is None or re.fullmatch(rf"\D*0*{number}\D*", label)
    ]
    if len(chosen) != 1:
        raise UserError(
            f"It holds {listed((f'sub-{label}' for label in labels), most=6)}. Pick one with "
            "--subject and the number in that name, or give that person's folder."
        )
    return [file for file in files if file.entity("subject") == chosen[0]]


def locate(folder: Path, options: SourceOptions) -> tuple[Path, SourceOptions]:
    """The recording that `--subject` and `--trial` pick, with the options that then apply to it.

    Trials are counted through all of a person's sessions and runs.
    """
    files = files_of_subject(find_files(folder), options.subject)
    options = replace(options, subject=None)
    if len(files) == 1:
        return downloaded(files)[0][0].path, options
    sessions = read_sessions(downloaded(files)[0], options, RatingRules(options))
    rated = [run for session in sessions for run in session.runs if run.events.trials]
    trials = [(run, n) for run in rated for n in range(1, len(run.events.trials) + 1)]
    if options.trial is not None:
        _check_trial(options.trial, len(trials))
        run, number = trials[options.trial - 1]
        return run.file.path, replace(options, trial=number)
    if len(rated) == 1:
        return rated[0].file.path, options
    raise UserError(
        f"That person has {len(files)} recordings. Give one of them, such as {files[0].path}"
        + (f", or --trial 1 to {len(trials)}." if trials else ".")
    )


def _check_trial(number: int, count: int) -> None:
    if not count:
        raise UserError("It has no rated trials. Leave out --trial, or rate some with --rating.")
    if not 1 <= number <= count:
        raise UserError(f"It has no trial {number}. Give --trial 1 to {count}.")


def _session_around(run: BidsRun, options: SourceOptions, rules: RatingRules) -> BidsSession:
    """Another recording of the session that cannot be read does not keep this one from playing."""
    runs = []
    for file in find_files(run.file.path.parent):
        if file.path.stem == run.file.path.stem:
            runs.append(run)
        elif not file.why_absent():
            with suppress(UserError):
                runs.append(read_run(file, options, rules))
    return session_of(runs)


def _rest(session: BidsSession, run: BidsRun, options: SourceOptions) -> Rest | None:
    """The session's baseline on this run's electrodes. Those that it lacks count as lost."""
    if not run.events.trials and session.baseline_note != FROM_REST:
        return None
    [opening] = run.excerpts([(0, 2 * BASELINE_S)], options, keep_bad=True)
    layout, pieces = opening.layout, []
    for excerpt in session.baseline_excerpts(options):
        if excerpt.layout.rate == layout.rate:
            samples, names = excerpt.read(), excerpt.layout.channels
            padded = np.column_stack([samples, np.full(len(samples), np.nan)])
            columns = [names.index(name) if name in names else -1 for name in layout.channels]
            pieces.append(padded.take(columns, axis=1))
    if not pieces:
        return None
    return Rest(
        layout, pieces, [opening.read()], simulated=run.simulated, note=session.baseline_note
    )


def _markers(events: Sequence[Event], notes: list[str]) -> Iterator[Marker]:
    try:
        scale = common_scale([x for event in events for x in event.ratings.values()])
        scale = scale or _SCALE_OF_WORDS
    except UserError as error:
        scale = None
        notes.append(str(error))
    for event in events:
        ratings = {
            name: rating.on(scale) if scale else float(rating.value)
            for name, rating in event.ratings.items()
            if scale or not isinstance(rating.value, str)
        }
        yield event.marker.model_copy(
            update={"ratings": ratings, "scale": scale} if ratings else {}
        )


def read(path: Path, options: SourceOptions) -> Recording:
    """`path` is a recording's file, or a folder from which the options pick one."""
    if path.is_dir():
        path, options = locate(path, options)
    options.reject_selection("subject")
    [file], _ = downloaded([BidsFile.at(path)])
    rules = RatingRules(options)
    run = read_run(file, options, rules)
    session = _session_around(run, options, rules)
    notes = [*run.notes, *rules.doubts()]
    markers = FilledGaps(_markers(run.events.rows, notes), {}, 1, 1).markers
    start_s, end_s = 0.0, run.duration_s
    if options.trial is not None:
        _check_trial(options.trial, len(run.events.trials))
        trial = run.events.trials[options.trial - 1]
        start_s, end_s = lead_in(trial.start_s), trial.end_s
        markers = [
            marker.model_copy(update={"t": round(marker.t - start_s, 6)})
            for marker in markers
            if trial.start_s <= marker.t < end_s
        ]
    [recording] = run.excerpts([(start_s, end_s)], options, keep_bad=True)
    rest = _rest(session, run, options)
    return replace(
        recording, markers=tuple(markers), notes=tuple(notes), rest=rest, parts=run.parts
    )
