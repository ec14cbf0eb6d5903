"""The typed events that every layer shares. docs/events.md describes them to clients."""

from collections.abc import Callable
from functools import partial
from operator import is_
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, WithJsonSchema

Dimension: TypeAlias = Literal["valence", "arousal", "dominance"]
Label: TypeAlias = Literal["low", "neutral", "high"]
Change: TypeAlias = Literal["lower", "unchanged", "higher"]
Evidence: TypeAlias = Literal["trained", "personal", "heuristic", "simulated", "external"]
State: TypeAlias = Literal[
    "connecting", "warming-up", "live", "poor-signal", "stalled", "ended", "failed"
]
ChannelState: TypeAlias = Literal[
    "good", "blink", "muscle", "noisy", "mains", "flat", "railed", "missing"
]

# The plain form of schema: not every tool reads the one that pydantic gives a tuple.
_TWO_NUMBERS = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
Pair: TypeAlias = Annotated[tuple[float, float], WithJsonSchema(_TWO_NUMBERS)]

DIMENSIONS: tuple[Dimension, ...] = get_args(Dimension)
LONGEST_LABEL = 500
"""Of a marker that comes from another program."""


def _optional(description: str) -> Any:
    """A field that is left out of the JSON while it is None."""
    return Field(default=None, exclude_if=partial(is_, None), description=description)


class BaseEvent(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    type: str
    stream: str = Field(description="The name of the stream.")
    t: float = Field(description="Seconds of signal since the stream's first sample.")
    stamp: float | None = _optional(
        "When the newest sample that it rests on was taken, or a marker's own time, in seconds on "
        "the server's LSL clock."
    )
    time: float | None = _optional("Unix time of publication, from a server.")
    id: int | None = _optional("Its place in a server's feed, for `?since=`.")


class Score(BaseModel):
    """One dimension of a prediction."""

    value: float = Field(description="0 to 1: the probability of high, plus half of neutral.")
    label: Label = Field(description="The most probable class.")
    smoothed: float = Field(description="`value` averaged over the last few seconds.")
    change: Change | None = Field(
        default=None,
        description="Against this person's baseline and how much the value varied during it. "
        "Null until the baseline is complete.",
    )
    resting_range: Pair | None = Field(
        default=None, description="`smoothed` must leave this range for `change` to follow."
    )


class Prediction(BaseEvent):
    """What one model makes of the signal up to `t`. A dimension that it lacks is null."""

    type: Literal["prediction"] = "prediction"
    model: str
    seq: int = Field(description="Counts this model's predictions on this stream, from 0.")
    latency_ms: float | None = _optional("From when the newest sample was read to publication.")
    valence: Score | None = None
    arousal: Score | None = None
    dominance: Score | None = None
    evidence: Evidence = Field(description="What the model rests on.")
    baseline: float = Field(description="The share of the resting baseline gathered so far.")
    quality: float = Field(description="The share of the electrodes that it reads that are usable.")
    interpolated: tuple[str, ...] = Field(description="Electrodes estimated from the others.")
    regions: dict[str, float] | None = _optional("Attention by brain region, summing to 1.")

    def values(self, absent: float) -> list[float]:
        """Valence, arousal and dominance, with `absent` for any that the model lacks."""
        return [s.value if s else absent for s in (self.valence, self.arousal, self.dominance)]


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
    duration: float | None = _optional("Seconds that it lasts, where a file's annotation says so.")
    ratings: dict[Dimension, float] | None = _optional("True ratings from here on.")
    scale: Pair | None = _optional("The lowest and highest possible rating.")
    retake: bool | None = _optional("True where the baseline is gathered afresh.")


class BaselineProblem(BaseModel):
    """A reason to take the baseline again."""

    kind: Literal["eyes-closed", "unsteady", "old"]
    message: str = Field(description="What was found, and what to do.")


BaselineOrigin = Literal["stream", "file", "restored"]


class BaselineStatus(BaseEvent):
    """The resting baseline: sent each second while it is gathered, and once when it is ready."""

    type: Literal["baseline"] = "baseline"
    state: Literal["gathering", "ready"]
    origin: BaselineOrigin = Field(
        description="Where its signal came from. `restored`: this stream, before a restart."
    )
    seconds: float = Field(description="The clean signal that it holds.")
    remaining_s: float = Field(description="The clean signal that it still needs.")
    problems: tuple[BaselineProblem, ...] = ()


class HeldOutScore(BaseModel):
    """How a model did on data that played no part in making it."""

    dimension: Dimension
    held_out: str = Field(description="What was held out, in words.")
    balanced_accuracy: float
    chance: float
    interval: Pair | None = Field(description="95%, if there was enough to say.")
    p_value: float | None = Field(default=None, description="Against shuffled ratings.")
    beats_chance: bool
    accuracy: float
    majority: float = Field(description="The accuracy of always naming the commonest class.")
    auc: float | None = Field(default=None, description="Within each person; chance is 0.5.")

    def __str__(self) -> str:
        doubts = ["95%: {:.2f} to {:.2f}".format(*self.interval)] if self.interval else []
        doubts += [] if self.p_value is None else [f"p = {self.p_value:.3f}"]
        interval = f" ({'; '.join(doubts)})" if doubts else ""
        verdict = "better than" if self.beats_chance else "not shown to beat"
        auc = "" if self.auc is None else f"; AUC within each person {self.auc:.2f}"
        # An AUC means that people have both classes, so it was blocks that left no shuffles.
        untested = self.beats_chance and self.p_value is None and self.auc is not None
        drift = ", but the classes come in blocks, so drift was not tested" * untested
        return (
            f"{self.dimension}: balanced accuracy {self.balanced_accuracy:.2f}{interval} on "
            f"{self.held_out}, {verdict} chance ({self.chance:.2f}){drift}{auc}"
        )


class ControlResult(BaseModel):
    """How a model's arousal behaved in one test of whether it measures what it claims to."""

    control: str = Field(
        description="task, steady, swapped, eyes-closed, eyes-opened, other-data, gain or muscle."
    )
    data: str = Field(description="The name of the data set.")
    montage: str | None = Field(
        default=None, description="The headset that the data were cut down to, if they were."
    )
    people: int
    passed: bool
    figures: dict[str, float] = Field(description="What was measured, by name.")
    summary: str = Field(description="What was done and found, in a plain sentence.")

    def __str__(self) -> str:
        return f"{'Passed' if self.passed else 'FAILED'} {self.control}. {self.summary}"


class ModelInfo(BaseModel):
    """What to show beside a model's predictions."""

    name: str = Field(description="As in its predictions.")
    id: str = Field(description="As in /v1/models.")
    evidence: Evidence
    dimensions: tuple[Dimension, ...]
    step_s: float = Field(description="Seconds of signal between its predictions.")
    description: str
    simulated: bool = Field(description="It learnt from the simulator; its scores are no accuracy.")
    scores: tuple[HeldOutScore, ...]
    score_lines: list[str] = Field(description="The same, as sentences.")
    controls: tuple[ControlResult, ...] = Field(
        default=(), description="Those that were run, on people whom the model had not seen."
    )
    caution: str = Field(default="", description="Why not to trust it on this headset, if so.")


class MarkerStream(BaseModel):
    """An LSL stream from which a stream takes markers."""

    name: str
    connected: bool = Field(description="False while it is being waited for.")


class Alarm(BaseModel):
    """Something is not being saved, although the stream itself carries on."""

    kind: Literal["recording", "state"] = Field(
        description="`recording`: it has stopped or could not start. `state`: the server cannot "
        "write to its `--state` folder."
    )
    message: str


class StreamInfo(BaseEvent):
    """What a stream is and what runs on it, sent when that changes."""

    type: Literal["stream"] = "stream"
    channels: tuple[str, ...] = Field(description="Empty until it has connected.")
    rate: float | None
    models: list[ModelInfo]
    primary: dict[Dimension, str | None] = Field(
        default_factory=lambda: dict.fromkeys(DIMENSIONS),
        description="For each dimension, the name of the best running model, or null: personal, "
        "then trained, then external, then heuristic. A simulated one comes last, and only on a "
        "simulated stream.",
    )
    device: str
    simulated: bool
    notes: tuple[str, ...] = Field(description="What was assumed, or went wrong with recording.")
    recording: str | None = Field(description="The name of the file being written.")
    alarms: tuple[Alarm, ...] = ()
    markers: tuple[MarkerStream, ...] = ()
    removed: bool = False
    server: str | None = _optional("The server that it runs on, if not this one.")


class Signal(BaseEvent):
    """The last quarter second of EEG, for display. Sent only to clients that ask for it."""

    type: Literal["signal"] = "signal"
    rate: float
    samples: dict[str, list[float]] = Field(description="Microvolts from 1 to 45 Hz, by electrode.")


class Features(BaseEvent):
    """Features of the last 2 s if they were clean, for display. Sent only to clients that ask."""

    type: Literal["features"] = "features"
    channels: tuple[str, ...]
    power: dict[str, list[float]] = Field(description="By band, log10 µV² for each channel.")
    plv: list[list[float]] = Field(description="For each pair of channels, 0 to 1.")


class Gap(BaseEvent):
    """Events that this client will not get. It is sent whatever the client's filters are."""

    type: Literal["gap"] = "gap"
    stream: str = ""
    t: float = 0
    missed: int | None = Field(description="How many, if that is known.")
    reason: str


class Notice(BaseEvent):
    """A likely mistake in this client's query. It is sent first, whatever the filters are."""

    type: Literal["notice"] = "notice"
    stream: str = ""
    t: float = 0
    about: Literal["query", "stream", "model"] = Field(description="What was not recognised.")
    message: str = Field(description="What was found, and what to do.")


Event: TypeAlias = Annotated[
    Prediction
    | Status
    | Quality
    | Marker
    | BaselineStatus
    | StreamInfo
    | Signal
    | Features
    | Gap
    | Notice,
    Field(discriminator="type"),
]
EVENT_TYPES = tuple(kind.model_fields["type"].default for kind in get_args(get_args(Event)[0]))
ON_REQUEST = frozenset({"signal", "features"})

_EVENT: TypeAdapter[Event] = TypeAdapter(Event)


Model = TypeVar("Model", bound=BaseModel)


def constructor(kind: type[Model]) -> Callable[[dict[str, Any]], Model]:
    """Does what `kind.model_construct` does, in a fraction of the time, for each tick's events.

    Nothing is checked. It must be given every field, in order, and it keeps that dictionary.
    """
    names = set(kind.model_fields)
    slots = "__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__"
    set_fields, set_names, set_extra, set_private = (vars(BaseModel)[s].__set__ for s in slots)

    def construct(fields: dict[str, Any]) -> Model:
        model = object.__new__(kind)
        set_fields(model, fields)
        set_names(model, names)  # shared, since pydantic only ever adds a field's name to it
        set_extra(model, None)
        set_private(model, None)
        return model

    return construct


def event_json(event: Event) -> str:
    """The same as `event.model_dump_json()`, without the cost of its options."""
    return event.__pydantic_serializer__.to_json(event).decode()


def parse_event(text: str | bytes) -> Event | None:
    """None for a type that a later release added."""
    try:
        return _EVENT.validate_json(text)
    except ValidationError as error:
        if error.errors()[0]["type"] == "union_tag_invalid":
            return None
        raise


def event_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | {"title": "eegaffect event"} | _EVENT.json_schema(mode="serialization")
