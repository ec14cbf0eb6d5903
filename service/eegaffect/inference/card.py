"""`card.json`: all that the service knows about a model."""

import json
from functools import partial
from operator import is_
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from eegaffect.errors import UserError, first_validation_error
from eegaffect.events import ControlResult, Dimension, Evidence, HeldOutScore, Label
from eegaffect.features.config import FeatureConfig, Frozen
from eegaffect.storage import atomic_write

CARD_FILE = "card.json"
FORMAT_VERSION = 1
LONGEST_NAME = 100

CLASSES: dict[int, tuple[Label, ...]] = {2: ("low", "high"), 3: ("low", "neutral", "high")}


class TrainingData(Frozen):
    name: str
    credit: str = ""
    subjects: int
    trials: int
    simulated: bool = False
    fingerprints: tuple[str, ...] = Field(
        default=(), description="A digest of the start of each recording that it learnt from."
    )
    untraced: tuple[str, ...] = Field(
        default=(),
        description="The data sets that a model it was fine-tuned from learnt, and of which no "
        "fingerprints were kept.",
    )


class Card(FeatureConfig):
    format_version: Literal[1] = 1
    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    architecture: str
    description: str = ""
    dimensions: dict[Dimension, tuple[Label, ...]] = Field(description="Each with its classes.")
    withheld: tuple[Dimension, ...] = Field(
        default=(), description="Dimensions that are served as null, for not beating chance."
    )
    regions: tuple[str, ...] = Field(default=(), description="Of the head's `regions` output.")
    evidence: Evidence
    training_data: TrainingData | None = None
    scores: tuple[HeldOutScore, ...] = ()
    controls: tuple[ControlResult, ...] = ()
    settings: dict[str, bool | int | float | str] = Field(
        default_factory=dict, description="How the network was built and trained."
    )
    largest_batch: int | None = Field(
        default=None,
        ge=1,
        exclude_if=partial(is_, None),
        description="The most frames that the encoder is given at once, if it has a limit.",
    )
    sha256: dict[str, str] = Field(default_factory=dict, description="Of the ONNX files, by name.")
    command: str = Field(description="The command that made the bundle.")

    @model_validator(mode="before")
    @classmethod
    def _simulated_person(cls, fields: object) -> object:
        """What was fitted to a simulated person is `simulated`, whatever an older card says."""
        if isinstance(fields, dict) and fields.get("evidence") == "personal":
            data = fields.get("training_data")
            if isinstance(data, dict) and data.get("simulated"):
                return fields | {"evidence": "simulated"}
        return fields

    @model_validator(mode="after")
    def _known_classes(self) -> Self:
        if not set(self.dimensions.values()) <= set(CLASSES.values()):
            raise ValueError("the classes must be low and high, or low, neutral and high")
        return self

    @property
    def served(self) -> tuple[Dimension, ...]:
        return tuple(name for name in self.dimensions if name not in self.withheld)

    @property
    def simulated(self) -> bool:
        return self.evidence == "simulated" or bool(
            self.training_data and self.training_data.simulated
        )

    @property
    def score_lines(self) -> list[str]:
        caveat = "SIMULATED, no measure of accuracy. " if self.simulated else ""
        return [f"{caveat}{score}" for score in self.scores]


def write_card(folder: Path, card: Card) -> None:
    with atomic_write(folder / CARD_FILE) as file:
        file.write(card.model_dump_json(indent=2) + "\n")


def read_card(folder: Path) -> Card:
    path = folder / CARD_FILE
    try:
        content = json.loads(path.read_bytes())
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise UserError(
                f"{path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade eegaffect."
            )
        return Card.model_validate(content)
    except OSError as error:
        raise UserError(
            f"{folder} is not a model bundle: its {CARD_FILE} cannot be read ({error.strerror}). "
            "Give the folder that `eegaffect train` wrote."
        ) from error
    except (ValueError, RecursionError) as error:
        fault = first_validation_error(error) if isinstance(error, ValidationError) else error
        raise UserError(
            f"{path} is not a valid model card ({fault}). Restore it, or train the model again."
        ) from error
