"""From a network's outputs, in its own order, to the classes of each dimension."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from eegaffect.arrays import Floats, Floats32
from eegaffect.errors import UserError, listed
from eegaffect.events import DIMENSIONS, Dimension, Label
from eegaffect.inference.card import CLASSES

OUTPUTS = ("logits", "log-probabilities", "probabilities")

_LABELS: dict[str, Label] = {
    "low": "low",
    "negative": "low",
    "neutral": "neutral",
    "high": "high",
    "positive": "high",
}
_QUADRANT = re.compile(r"[hl]v[hl]a|[hl]a[hl]v")
_SLACK = 2e-3
"""How far from 1 probabilities may add up. It allows for half precision."""


@dataclass(frozen=True)
class ClassMap:
    names: tuple[str, ...]
    """The user's name for each output."""
    labels: dict[Dimension, tuple[Label, ...]]
    """For each dimension, the class that each output stands for."""

    @property
    def dimensions(self) -> dict[Dimension, tuple[Label, ...]]:
        return {name: CLASSES[max(len(set(own)), 2)] for name, own in self.labels.items()}

    def linear_maps(self) -> dict[str, tuple[Floats, Floats]]:
        """For each dimension, the weights and bias from the outputs' probabilities to its own."""
        maps: dict[str, tuple[Floats, Floats]] = {}
        for name, classes in self.dimensions.items():
            weights = np.array([[own == c for c in classes] for own in self.labels[name]], float)
            # The class that a single output does not name has one minus its probability.
            bias = 1 - weights[0] if len(weights) == 1 else np.zeros(len(classes))
            maps[name] = weights - bias, bias
        return maps

    def probabilities(self, outputs: Floats32, activation: str) -> list[Floats32]:
        """What the head must give for these outputs."""
        if activation != "Identity":
            outputs = softmax(outputs, axis=1) if activation == "Softmax" else expit(outputs)
        return [(outputs @ w + b).astype(np.float32) for w, b in self.linear_maps().values()]


def parse_classes(classes: str | Sequence[str], dimension: str | None) -> ClassMap:
    given = str(classes).split(",") if isinstance(classes, str | int) else classes
    names = tuple(str(name).strip().lower() for name in given)
    if len(names) == 4 and all(map(_QUADRANT.fullmatch, names)):
        valence, arousal = (
            tuple(_LABELS["high" if high in name else "low"] for name in names)
            for high in ("hv", "ha")
        )
        if len(set(zip(valence, arousal, strict=True))) == 4:
            if dimension:
                raise UserError("Quadrants give valence and arousal. Leave out the dimension.")
            return ClassMap(names, {"valence": valence, "arousal": arousal})
    labels = tuple(_LABELS[name] for name in names if name in _LABELS)
    whole = set(labels) in [{"low"}, {"high"}, *map(set, CLASSES.values())]
    if not whole or len(set(labels)) != len(names):
        raise UserError(
            f"The classes {','.join(names)} cannot be served. In the order of the network's "
            "outputs, give low and high; low, neutral and high; the quadrants HVHA, HVLA, LVHA "
            "and LVLA; or, for a single output, the one class that it stands for."
        )
    for known in DIMENSIONS:
        if known == str(dimension).lower():
            return ClassMap(names, {known: labels})
    raise UserError(f"Say which dimension the classes are of: {listed(DIMENSIONS, 'or')}.")


def output_kind(outputs: Floats32, declared: str | None) -> str:
    """One of `OUTPUTS`: what the network gives, judged from outputs shaped (windows, classes)."""
    if declared not in (None, *OUTPUTS):
        raise UserError(f"There is no kind of output {declared!r}. Give {listed(OUTPUTS, 'or')}.")
    single = outputs.shape[1] == 1
    if single and declared is None:
        raise UserError(
            "The network has a single output, whose values do not show whether a sigmoid has been "
            "applied. Say whether its output is logits or probabilities."
        )

    def are_probabilities(x: Floats32) -> bool:
        bounded = ((x >= 0) & (x <= 1)).all()
        return bool(bounded and (single or np.allclose(x.sum(axis=1), 1, atol=_SLACK)))

    if single and declared == "log-probabilities":
        raise UserError("A single output must be logits or probabilities. Apply exp to it.")
    if single and declared == "logits":
        return declared
    found = "probabilities" if are_probabilities(outputs) else "logits"
    if not single and outputs.max() <= 0 and are_probabilities(np.exp(outputs)):
        found = "log-probabilities"
    # A softmax serves logits and log-probabilities alike.
    if declared and (declared == "probabilities") != (found == "probabilities"):
        shown = ", ".join(f"{x:.3g}" for x in outputs[np.abs(outputs - 0.5).max(axis=1).argmax()])
        raise UserError(
            f"The network's output was declared to be {declared}, but it looks like {found}: one "
            f"window gave {shown}. Correct the kind of output."
        )
    return found


def activation_for(kind: str, width: int) -> str:
    """The ONNX operator that makes probabilities of this kind of output."""
    if kind == "probabilities":
        return "Identity"
    return "Sigmoid" if width == 1 else "Softmax"
