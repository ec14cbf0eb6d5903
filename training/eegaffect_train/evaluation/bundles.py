"""Score a bundle as it is, on a whole data set."""

import logging
from dataclasses import replace
from pathlib import Path

from eegaffect.errors import UserError, listed
from eegaffect.features.config import FeatureConfig
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import Card
from eegaffect.inference.registry import require_fit
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset, Session
from eegaffect_train.data.fingerprints import seen_subjects, untraced_data
from eegaffect_train.data.labels import ClassThresholds
from eegaffect_train.data.transforms import with_montage
from eegaffect_train.evaluation.controls.conditions import Trace, run_conditions
from eegaffect_train.evaluation.controls.verdicts import judge
from eegaffect_train.evaluation.results import (
    WHOLE_DATA_SET,
    Evaluation,
    Result,
    Setup,
    score_dimensions,
)
from eegaffect_train.fitting.bundling import predict_windows
from eegaffect_train.fitting.preparation import NothingToLearn, class_thresholds, labelled_windows
from eegaffect_train.parallel import run_all

log = logging.getLogger(__name__)


def evaluate_bundle(
    bundle: Bundle,
    dataset: Dataset,
    data_config: DataConfig,
    controls: bool,
    name: str = "",
) -> Evaluation:
    """`dataset` is not a pool. `name` replaces the card's in the results."""
    card = bundle.card
    seen = seen_subjects(card, dataset)
    setup = Setup(
        model=name or card.name,
        architecture=card.architecture,
        data=dataset.name,
        protocol=WHOLE_DATA_SET,
        baseline=data_config.baseline if card.baseline.seconds else "none",
        seed=data_config.seed,
        settings=card.settings,
        simulated=dataset.simulated,
        seen=len(seen),
        untraced=() if seen else untraced_data(card, dataset),
        external=card.evidence == "external",
    )
    dataset, data_config = _as_worn(card, dataset, data_config), _for_card(card, data_config)
    evaluation = Evaluation(dataset.name, warnings=setup.warnings)
    if dataset.rated or not controls:
        try:
            evaluation.results = _score(bundle, setup, dataset, data_config)
        except NothingToLearn:
            if not controls:
                raise UserError(
                    f"{dataset.name} has no trials of two classes for {listed(card.served, 'or')}, "
                    f"so {setup.model} cannot be scored on it. Check the ratings, or add "
                    "--controls."
                ) from None
    if controls:
        thresholds = class_thresholds(dataset, data_config)
        jobs = [(bundle.folder, dataset, session, thresholds) for session in dataset.sessions]
        traces = [trace for each in run_all(_run_session, jobs, "Controls") for trace in each]
        unseen = card.evidence != "heuristic" and not (seen or setup.untraced or setup.external)
        evaluation.controls[setup.model] = judge(traces, [dataset.name] if unseen else [])
    return evaluation


def _as_worn(card: Card, dataset: Dataset, data_config: DataConfig) -> Dataset:
    """The data set as the headset of `--montage` would have recorded it."""
    montage = None if data_config.any_montage else data_config.montage
    if montage or card.pools or card.any_montage:
        require_fit(card, montage or dataset.electrodes)
    elif absent := [name for name in card.electrodes if name not in dataset.electrodes]:
        log.info("%s lacks %s: interpolating from its others.", dataset.name, listed(absent))
    if not montage:
        return dataset
    sessions = tuple(with_montage(session, montage) for session in dataset.sessions)
    return replace(dataset, sessions=sessions, electrodes=montage)


def _for_card(card: Card, data_config: DataConfig) -> DataConfig:
    """Ratings are cut into the model's own classes, for the dimensions that it serves."""
    dimensions = tuple(d for d in data_config.dimensions or card.served if d in card.served)
    if not dimensions:
        raise UserError(
            f"{card.name} gives {listed(card.served)}, so there is nothing to score. "
            "Choose another --dimension or --model."
        )
    classes = len(card.dimensions[dimensions[0]])
    if data_config.classes not in (None, classes):
        raise UserError(f"{card.name} has {classes} classes. Leave out --classes.")
    if data_config.thresholds and len(data_config.thresholds) != classes - 1:
        wanted = "one --threshold" if classes == 2 else "two, as in --threshold 4,7"
        raise UserError(f"{card.name} has {classes} classes. Give {wanted}.")
    if data_config.baseline == "trial" and not card.baseline.seconds:
        raise UserError(f"{card.name} subtracts no baseline. Leave out --baseline trial.")
    if card.frame.raw:
        data_config = replace(data_config, baseline="none")
    return replace(data_config, dimensions=dimensions, classes=classes, augment=0)


def _score(bundle: Bundle, setup: Setup, dataset: Dataset, data_config: DataConfig) -> list[Result]:
    features = FeatureConfig.model_validate(dict(bundle.card))
    dimensions, classes, windows = labelled_windows(dataset, features, data_config)
    probabilities = predict_windows(bundle, windows, dimensions)
    return score_dimensions(setup, windows, probabilities, dimensions, classes)


def _run_session(
    folder: Path, dataset: Dataset, session: Session, thresholds: ClassThresholds
) -> list[Trace]:
    """On any worker, which loads the bundle for itself."""
    return run_conditions(Bundle(folder), dataset, session, thresholds)
