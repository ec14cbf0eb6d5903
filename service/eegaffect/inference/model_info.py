"""What clients are told about the models that run on a stream."""

from collections.abc import Sequence
from statistics import fmean

from eegaffect.events import DIMENSIONS, Dimension, Evidence, ModelInfo
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import Card
from eegaffect.montage.presets import montage_argument

TRUSTED_AUC = 0.75
"""Below this mean AUC for task against rest, a model is not to be trusted on a headset."""

PERSONAL_MODEL = "personal"
"""The name of the model that a calibration makes."""

_BEST_FIRST: tuple[Evidence, ...] = ("personal", "trained", "external", "heuristic", "simulated")


def describe_model(name: str, bundle: Bundle, channels: tuple[str, ...]) -> ModelInfo:
    """Of the controls that imitate a headset, only those for these channels are given."""
    card, montage = bundle.card, montage_argument(channels)
    return ModelInfo(
        name=name,
        id=bundle.id,
        evidence=card.evidence,
        dimensions=card.served,
        step_s=card.frame.step_s,
        description=card.description,
        simulated=card.simulated,
        scores=card.scores,
        score_lines=card.score_lines,
        controls=tuple(each for each in card.controls if each.montage in (None, montage)),
        caution=caution(card, channels),
    )


def caution(card: Card, channels: tuple[str, ...]) -> str:
    """Why not to trust the model on these electrodes; empty if there is no such reason."""
    montage = montage_argument(channels)
    tasks = [each for each in card.controls if (each.control, each.montage) == ("task", montage)]
    if not tasks:
        sparse = card.any_montage and len(channels) < len(card.electrodes)
        return "It has not been scored on this set of electrodes, and may be poor on it." * sparse
    auc = fmean(each.figures.get("auc", 0.5) for each in tasks)
    if auc >= TRUSTED_AUC and all(each.passed for each in tasks):
        return ""
    return (
        f"This headset's electrodes are too poor for it to be trusted: with them it ranked task "
        f"above rest with an AUC of {auc:.2f}, where chance is 0.50."
    )


def _rank(model: ModelInfo) -> int:
    try_out = model.simulated and model.name == PERSONAL_MODEL
    return _BEST_FIRST.index("personal" if try_out else model.evidence)


def primary_models(models: Sequence[ModelInfo], simulated: bool) -> dict[Dimension, str | None]:
    """The best model for each dimension. Among equals, it is the one that is listed first.

    What was learnt from the simulator says nothing of a person, so it counts only if the signal
    is `simulated` too. There, the model of the simulated person stands in for a personal one.
    """
    eligible = [model for model in models if simulated or not model.simulated]
    ranked = sorted(eligible, key=_rank)
    return {
        dimension: next((model.name for model in ranked if dimension in model.dimensions), None)
        for dimension in DIMENSIONS
    }
