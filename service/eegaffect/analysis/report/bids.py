"""The recordings of a BIDS data set, and their trials, for a report."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from eegaffect.analysis.report.trials import Trial
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed, prefix_errors
from eegaffect.events import DIMENSIONS
from eegaffect.formats.datasets.bids.events import Event, stretches
from eegaffect.formats.datasets.bids.ratings import RatingRules, common_scale
from eegaffect.formats.datasets.bids.replay import files_of_subject
from eegaffect.formats.datasets.bids.sessions import BidsRun, downloaded, read_sessions
from eegaffect.formats.datasets.bids.tree import BidsFile, find_files

log = logging.getLogger(__name__)


def _condition(event: Event, by: str | None) -> str:
    """Empty for a row that belongs to none."""
    if by is None:
        return event.marker.label
    if by not in DIMENSIONS:
        return event.cells.get(by, "")
    if not (rating := next((x for name, x in event.ratings.items() if name == by), None)):
        return ""
    if isinstance(rating.value, str):
        return f"{rating.value} {by}"
    return f"{'high' if rating.on((-1, 1)) >= 0 else 'low'} {by}"


def _trials(run: BidsRun, by: str | None) -> list[Trial]:
    """A recording with no events is one trial of its task."""
    rows, conditions = run.events.rows, defaultdict(list)
    if not rows and by is None:
        return [Trial(f"task-{run.file.entity('task')}", 0, run.duration_s)]
    for event in rows:
        if condition := _condition(event, by):
            conditions[condition].append(event)
    return [
        Trial(condition, stretch.start_s, stretch.end_s)
        for condition, events in conditions.items()
        for stretch in stretches(rows, events, run.duration_s)
    ]


def bids_inputs(
    path: Path, options: SourceOptions, by: str | None
) -> Iterator[tuple[str, Path, list[Trial]]]:
    """Each recording's person, file and trials. `by` is the column that names the conditions."""
    rules, by = RatingRules(options), by and by.strip().lower()
    with prefix_errors(path):
        if options.trial is not None:
            raise UserError("A report takes all its trials. Use --condition in place of --trial.")
        files = find_files(path) if path.is_dir() else [BidsFile.at(path)]
        if options.subject is not None:
            files = files_of_subject(files, options.subject)
        files, left_out = downloaded(files)
        sessions = list(read_sessions(files, replace(options, subject=None), rules))
        runs = [(session.subject, run) for session in sessions for run in session.runs]
        rows = (event for _, run in runs for event in run.events.rows)
        common_scale([x for event in rows for name, x in event.ratings.items() if name == by])
        found = [(subject, run.file.path, _trials(run, by)) for subject, run in runs]
        if by and not any(trials for *_, trials in found):
            raise UserError(
                f"No row has a value for --by {by}. The columns of its events.tsv are "
                f"{listed(rules.columns, most=24)}."
            )
    if left_out:
        log.warning(left_out)
    return (each for each in found if each[2] or not by)
