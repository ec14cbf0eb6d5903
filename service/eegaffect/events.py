"""The typed events that every layer shares. docs/events.md describes them to clients."""

from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, Field

Dimension: TypeAlias = Literal["valence", "arousal", "dominance"]
Label: TypeAlias = Literal["low", "neutral", "high"]
Evidence: TypeAlias = Literal["trained", "personal", "heuristic", "simulated"]
State: TypeAlias = Literal[
    "connecting", "warming-up", "live", "poor-signal", "stalled", "ended", "failed"
]
ChannelState: TypeAlias = Literal[
    "good", "blink", "muscle", "noisy", "mains", "flat", "railed", "missing"
]

DIMENSIONS: tuple[Dimension, ...] = get_args(Dimension)


def _optional(description: str) -> Any:
    """A field that is left out of the JSON while it is None."""
    return Field(default=None, exclude_if=lambda value: value is None, description=description)


class BaseEvent(BaseModel):
    type: str
    stream: str = Field(description="The name of the stream.")
    t: float = Field(description="Seconds of signal since the stream's first sample.")
    time: float | None = _optional("Unix time of publication, from a server.")
    id: int | None = _optional("The event's place in a server's feed.")


class Score(BaseModel):
    """One dimension of a prediction."""

    value: float = Field(description="0 to 1: the probability of high, plus half of neutral.")
    label: Label = Field(description="The most probable class.")
    smoothed: float = Field(description="`value` averaged over the last few seconds.")


class Prediction(BaseEvent):
    """What one model makes of the signal up to `t`. A dimension that it lacks is null."""

    type: Literal["prediction"] = "prediction"
    model: str
    seq: int = Field(description="Counts this model's predictions on this stream, from 0.")
    latency_ms: float | None = _optional("From the newest sample's arrival to publication.")
    valence: Score | None = None
    arousal: Score | None = None
    dominance: Score | None = None
    evidence: Evidence = Field(description="What the model rests on.")
    baseline: float = Field(description="The share of the resting baseline gathered so far.")
    quality: float = Field(description="The share of the model's electrodes that are usable.")
    interpolated: tuple[str, ...] = Field(description="Electrodes estimated from the others.")
    regions: dict[str, float] | None = _optional("Attention by brain region, summing to 1.")


class Status(BaseEvent):
    """The state of a stream, sent when it changes."""

    type: Literal["status"] = "status"
    state: State
    reason: str = ""
    withheld: dict[str, str] = Field(
        default_factory=dict, description="The models that are not predicting, each with why."
    )
    lost: int = Field(default=0, description="Samples lost so far, on any channel.")


class Quality(BaseEvent):
    """The state of each electrode, sent when one changes and at least once a second."""

    type: Literal["quality"] = "quality"
    channels: dict[str, ChannelState]


class Marker(BaseEvent):
    """A labelled moment. It carries the true ratings where a data set or simulation has them."""

    type: Literal["marker"] = "marker"
    label: str
    ratings: dict[Dimension, float] | None = _optional("True ratings from here on.")
    scale: tuple[float, float] | None = _optional("The lowest and highest possible rating.")


Event: TypeAlias = Annotated[Prediction | Status | Quality | Marker, Field(discriminator="type")]
