"""Join several data sets into one, in which each person keeps a name of their own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from eegaffect.errors import UserError, listed
from eegaffect.naming import unique_name
from eegaffect_train.data.dataset import Dataset
from eegaffect_train.data.fingerprints import fingerprints
from eegaffect_train.data.transforms import rescale_ratings


def distinguish(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Give each its own name, and put that before its subjects' names. One alone is unchanged."""
    if len(datasets) == 1:
        return list(datasets)
    printed = [(dataset.name, fingerprints(dataset.sessions)) for dataset in datasets]
    for (first, ours), (second, theirs) in combinations(printed, 2):
        if ours & theirs:
            raise UserError(
                f"{first} and {second} hold some of the same recordings, so a person could be "
                "both trained and tested on. Give each recording once."
            )
    named: list[Dataset] = []
    for dataset in datasets:
        name = unique_name(dataset.name, (other.name for other in named))
        sessions = (
            replace(s, subject=f"{name}/{s.subject}", dataset=name) for s in dataset.sessions
        )
        named.append(replace(dataset, name=name, sessions=tuple(sessions)))
    return named


def pool(parts: Sequence[Dataset], scale: tuple[float, float] | None = None) -> Dataset:
    """The pool has the electrodes and pass-band that all share, and the first one's rating scale.

    A `scale` that the user gave holds for every part, so then no rating is converted.
    """
    first, *others = parts
    if not others:
        return first
    if len({part.simulated for part in parts}) > 1:
        raise UserError("Simulated and real people cannot be pooled. Give one kind only.")
    converted = [
        part
        if scale or part.scale == first.scale
        else replace(
            part,
            scale=first.scale,
            sessions=tuple(rescale_ratings(s, part.scale, first.scale) for s in part.sessions),
        )
        for part in parts
    ]
    lows, highs = zip(*(part.passband for part in parts), strict=True)
    return Dataset(
        name=listed(part.name for part in parts),
        sessions=tuple(session for part in converted for session in part.sessions),
        electrodes=tuple(e for e in first.electrodes if all(e in p.electrodes for p in others)),
        passband=(max(lows), min(highs)),
        scale=first.scale,
        simulated=first.simulated,
        credit="; ".join(part.credit for part in parts if part.credit),
        classes=min(part.classes for part in parts),
        parts=tuple(converted),
    )
