"""Choose the signal that a session's baseline is taken from."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eegaffect.features.config import BASELINE_S
from eegaffect.features.rest import LONGEST_REST_S
from eegaffect.formats.datasets.bids.events import Events

FROM_REST = "The baseline is the session's rest."
FROM_PAUSES = (
    "No rest is marked, so the baseline is taken from the seconds before trials, spread over the "
    "session. If some rows are rest, name them with --rest."
)
FROM_TRIALS = (
    "No rest is marked and the trials have no pauses, so the baseline is taken from the middle of "
    "trials, spread over the session. If some rows are rest, name them with --rest."
)

_PIECE_S = 5
"""Enough for the filters to settle, and then for the longest window of any architecture."""
_SHORTEST_PIECE_S, _SHORTEST_REST_S = 2, 10
_SHARE_WITH_PAUSES = 0.75
_GOLDEN = (math.sqrt(5) - 1) / 2


class Piece(NamedTuple):
    run: int
    """Which of the session's recordings it lies in."""
    start_s: float
    end_s: float

    @property
    def seconds(self) -> float:
        return self.end_s - self.start_s


def _spread(pieces: Sequence[Piece]) -> list[Piece]:
    """An order in which any number of the first lie evenly over the session.

    A baseline stops at 30 s of clean signal, so only the first few count. Steps of the golden
    ratio fall in with no period, such as that of alternating classes or of blocks.
    """
    order = sorted(range(len(pieces)), key=lambda index: (index + 1) * _GOLDEN % 1)
    return [pieces[index] for index in order]


def _within_limit(pieces: Sequence[Piece]) -> Iterator[Piece]:
    room_s = float(LONGEST_REST_S)
    for run, start_s, end_s in pieces:
        if room_s >= _SHORTEST_PIECE_S:
            yield Piece(run, start_s, min(end_s, start_s + room_s))
            room_s -= end_s - start_s


def _rests(runs: Sequence[Events]) -> Iterator[Piece]:
    """A rest that runs on into a trial would mark that trial, so it ends there."""
    for run, events in enumerate(runs):
        for rest in events.rests:
            later = (trial.start_s for trial in events.trials if trial.end_s > rest.start_s)
            yield Piece(run, rest.start_s, min([rest.end_s, *later]))


def choose_baseline(runs: Sequence[Events]) -> tuple[tuple[Piece, ...], str]:
    """The pieces in the order in which they are used, and a note that says what they are.

    Without a rest, the start of the session would be nearer to the first trials than to the
    others, and in a design of blocks those are all of one class. So the pieces are spread over the
    trials, by their times alone and never by their ratings.
    """
    rests = [piece for piece in _rests(runs) if piece.seconds >= _SHORTEST_PIECE_S]
    if sum(piece.seconds for piece in rests) >= _SHORTEST_REST_S:
        return tuple(_within_limit(rests)), FROM_REST
    if not (count := sum(len(events.trials) for events in runs)):
        return (), ""
    # Any longer, and the baseline would be full before the last of a few trials had its share.
    piece_s = max(_PIECE_S, BASELINE_S / count)
    pauses, middles = [], []
    for run, events in enumerate(runs):
        free_s = 0.0
        for trial in events.trials:
            if trial.start_s - free_s >= _PIECE_S:
                pauses.append(Piece(run, max(free_s, trial.start_s - piece_s), trial.start_s))
            margin_s = max(0, trial.end_s - trial.start_s - piece_s) / 2
            middles.append(Piece(run, trial.start_s + margin_s, trial.end_s - margin_s))
            free_s = trial.end_s
    if len(pauses) >= _SHARE_WITH_PAUSES * count:
        return tuple(_within_limit(_spread(pauses))), FROM_PAUSES
    return tuple(_within_limit(_spread(middles))), FROM_TRIALS
