"""Decide whether a baseline from before a restart can serve a stream again."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from eegaffect.errors import UserError
from eegaffect.events import BaselineProblem
from eegaffect.features.rest import Rest
from eegaffect.inference.bundle import Bundle
from eegaffect.montage.layout import Layout
from eegaffect.pipeline.baseline import GivenBaseline, prepare_baseline
from eegaffect.sources.base import Source

OLD_AFTER = timedelta(hours=8)
"""Few people wear a headset for longer, so by then it has probably been taken off."""


class HeadsetBaseline(NamedTuple):
    """A baseline that a stream gathered itself."""

    rest: Rest
    identity: str
    """The source's, at the time."""
    taken: datetime | None = None
    """Known only for one that was stored."""


def _age_problems(taken: datetime | None) -> tuple[BaselineProblem, ...]:
    if not taken or (age := datetime.now(UTC) - taken) < OLD_AFTER:
        return ()
    span = f"{age.days} days" if age.days > 1 else f"{age // timedelta(hours=1)} hours"
    message = (
        f"The restored baseline was taken {span} ago, and every value is compared with it. Retake "
        "it, unless the same person has worn the headset ever since."
    )
    return (BaselineProblem(kind="old", message=message),)


def restore_baseline(
    stored: HeadsetBaseline, source: Source, layout: Layout, bundles: Sequence[Bundle]
) -> GivenBaseline:
    """Raises UserError, with the reason, if it does not suit the source that has connected."""
    rest, identity, taken = stored
    if (rest.layout, identity, rest.simulated) != (layout, source.identity, source.simulated):
        raise UserError("It came from another headset or file, or from other electrodes.")
    try:
        baseline = prepare_baseline(rest, layout, source.simulated, bundles)
    except UserError as error:
        raise UserError("It has too little clean signal for these models.") from error
    return baseline._replace(origin="restored", problems=_age_problems(taken))
