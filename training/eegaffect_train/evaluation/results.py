"""What an evaluation found, with all that must be said beside it."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from eegaffect.arrays import Floats32
from eegaffect.events import ControlResult, Dimension, HeldOutScore, Label
from eegaffect_train.data.fingerprints import cannot_be_known
from eegaffect_train.data.windows import Windows
from eegaffect_train.evaluation.controls.verdicts import NEEDS
from eegaffect_train.evaluation.protocols import LEAK_WARNINGS
from eegaffect_train.evaluation.scoring import Scores, card_score, score_probabilities
from eegaffect_train.evaluation.shuffles import ShuffleTest, fixed_test

WHOLE_DATA_SET = "data-set"
"""The protocol of a model that is scored as it is, on a whole data set."""


@dataclass(frozen=True)
class Setup:
    """What was scored, on what, and how."""

    model: str
    """A bundle's name, or else the architecture's."""
    architecture: str
    data: str
    protocol: str
    baseline: str
    seed: int
    settings: dict[str, Any]
    simulated: bool
    transductive: bool = False
    seen: int = 0
    """How many of the people were in the model's training data."""
    untraced: tuple[str, ...] = ()
    """Data sets that the model learnt from, and that cannot be compared with this one."""
    external: bool = False
    """The model was wrapped, so nothing is known of what it learnt from."""
    folds: int | None = None
    """The number of groups in which people were held out, unless each was held out alone."""

    @property
    def leaky(self) -> bool:
        return self.protocol in LEAK_WARNINGS or self.seen > 0

    @property
    def warnings(self) -> list[str]:
        """What must be said wherever a result is shown."""
        said = {
            LEAK_WARNINGS.get(self.protocol, ""): self.protocol in LEAK_WARNINGS,
            f"SEEN: {self.model} was trained on {self.seen} of the people in {self.data}, so its "
            "scores and controls there are not held out": self.seen > 0,
            f"UNTRACED: {cannot_be_known(self.model, self.untraced, self.data)}": self.untraced,
            f"EXTERNAL: eegaffect did not train {self.model}, and cannot know what it learnt from. "
            f"If that included the people in {self.data}, its scores and controls there are not "
            "held out": self.external,
            "TRANSDUCTIVE: training saw the test data, without its labels": self.transductive,
            "SIMULATED: no measure of accuracy on people": self.simulated,
        }
        return [warning for warning, holds in said.items() if holds]


@dataclass(frozen=True)
class Result:
    setup: Setup
    dimension: Dimension
    classes: tuple[Label, ...]
    scores: Scores

    @property
    def verdict(self) -> str:
        return "leaky: no evidence" if self.setup.leaky else self.scores.verdict

    def as_json(self) -> dict[str, Any]:
        setup = self.setup
        return {
            "arch": setup.architecture,
            "model": setup.model,
            "data": setup.data,
            "protocol": setup.protocol,
            "dimension": self.dimension,
            **asdict(self.scores),
            "verdict": self.verdict,
            "leaky": setup.leaky,
            "transductive": setup.transductive,
            "simulated": setup.simulated,
            "warnings": setup.warnings,
            "classes": self.classes,
            "baseline": setup.baseline,
            "seed": setup.seed,
            "settings": setup.settings,
        }

    def for_card(self) -> HeldOutScore:
        whole = self.setup.protocol == WHOLE_DATA_SET
        how = "a data set that it never saw" if whole else "each held out in turn"
        if self.setup.folds and not whole:
            how = f"held out in {self.setup.folds} folds"
        if self.setup.seen:
            how = f"{self.setup.seen} of whom it was trained on"
        people = f"{len(self.scores.subjects)} people of {self.setup.data}, {how}"
        return card_score(self.dimension, people, self.scores)


def score_dimensions(
    setup: Setup,
    windows: Windows,
    probabilities: Floats32,
    dimensions: tuple[Dimension, ...],
    classes: tuple[Label, ...],
    within_person: bool = False,
    shuffle_test: ShuffleTest = fixed_test,
) -> list[Result]:
    """A dimension gets no result unless the windows hold two classes of it."""
    test = None if setup.leaky else shuffle_test
    each = (
        score_probabilities(
            windows, index, probabilities[:, index], within_person, setup.seed, test
        )
        for index in range(len(dimensions))
    )
    return [
        Result(setup, dimension, classes, scores)
        for dimension, scores in zip(dimensions, each, strict=True)
        if scores
    ]


@dataclass
class Evaluation:
    """The results of one or more models."""

    data: str
    results: list[Result] = field(default_factory=list)
    controls: dict[str, list[ControlResult]] = field(default_factory=dict)
    """By model, if the controls were asked for."""
    warnings: list[str] = field(default_factory=list)

    def __iadd__(self, other: "Evaluation") -> Self:
        self.results += other.results
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        for model, controls in other.controls.items():
            self.controls.setdefault(model, []).extend(controls)
        return self

    def controls_not_run(self, model: str) -> dict[str, str]:
        """Each with the data that it would need."""
        run = {result.control for result in self.controls[model]}
        run |= {"task"} if "other-data" in run else set()
        return {control: need for control, need in NEEDS.items() if control not in run}

    def as_json(self) -> dict[str, Any]:
        return {
            "data": self.data,
            "results": [result.as_json() for result in self.results],
            "controls": [
                {"model": model, **result.model_dump()}
                for model, results in self.controls.items()
                for result in results
            ],
            "controls_not_run": {model: self.controls_not_run(model) for model in self.controls},
            "warnings": self.warnings,
        }
