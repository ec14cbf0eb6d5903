"""Know a recording by its signal, whatever its file, its subject or its data set is called."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from eegaffect.errors import listed
from eegaffect.formats.recording import Recording
from eegaffect.inference.card import Card
from eegaffect_train.data.dataset import Dataset, Session

_SAMPLES = 2048
_GRAIN_UV = 0.1


def _fingerprint(recording: Recording) -> str:
    """A short digest of its first stretch with any signal; empty if it has none.

    The order of the columns does not matter.
    """
    for chunk in recording.chunks(_SAMPLES):
        rounded = np.nan_to_num(np.rint(chunk / _GRAIN_UV)) + 0.0  # adding zero turns -0.0 into 0.0
        if (rounded != rounded[:1]).any():
            columns = sorted(column.tobytes() for column in rounded.T)
            return hashlib.sha256(b"".join(columns)).hexdigest()[:12]
    return ""


def fingerprints(sessions: Iterable[Session]) -> set[str]:
    return {
        _fingerprint(recording)
        for session in sessions
        for recording in chain((run.recording for run in session.runs()), session.as_stored())
    } - {""}


def sharing_subjects(sessions: Iterable[Session]) -> list[str]:
    """The subjects who have a stored recording that another of them has too."""
    owners: dict[str, set[str]] = defaultdict(set)
    for session in sessions:
        for fingerprint in filter(None, map(_fingerprint, session.as_stored())):
            owners[fingerprint].add(session.subject)
    return sorted({subject for each in owners.values() if len(each) > 1 for subject in each})


def untraced_data(card: Card, dataset: Dataset) -> tuple[str, ...]:
    """The data sets that a model learnt, that left no fingerprints, and that may overlap this."""
    if (data := card.training_data) is None:
        return ()
    if data.fingerprints:
        return data.untraced
    return () if data.simulated and not dataset.simulated else (data.name,)


def cannot_be_known(model: str, untraced: Sequence[str], data: str) -> str:
    return (
        f"{model} learnt from {listed(untraced)}, of which it has no fingerprints, so it cannot "
        f"be known whether it has seen the people in {data}"
    )


def seen_subjects(card: Card, dataset: Dataset) -> set[str]:
    """The data set's subjects on whose recordings the model, or any ancestor, was trained.

    Data that left no fingerprints can only be matched by name.
    """
    untraced = untraced_data(card, dataset)
    known = set(card.training_data.fingerprints if card.training_data else ())
    return {
        session.subject
        for part in dataset.parts or [dataset]
        for session in part.sessions
        if part.name in untraced or (known and fingerprints([session]) & known)
    }
