"""What `train`, `evaluate` and `reproduce` do, from a data set's path to their result."""

from collections.abc import Sequence
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed
from eegaffect.formats.datasets.bids.tree import is_bids_folder
from eegaffect.inference.backend import DeviceChoice
from eegaffect.inference.card import LONGEST_NAME, Card
from eegaffect.inference.registry import ModelRegistry
from eegaffect.naming import unique_name
from eegaffect_train import training
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset
from eegaffect_train.data.loading import open_dataset
from eegaffect_train.data.pooling import distinguish, pool
from eegaffect_train.data.splits import Protocol
from eegaffect_train.evaluation.bundles import evaluate_bundle
from eegaffect_train.evaluation.cross_validation import Experiment, cross_validate, usual_protocol
from eegaffect_train.evaluation.results import Evaluation
from eegaffect_train.evaluation.transfer import evaluate_transfer
from eegaffect_train.fitting.fine_tuning import start_from
from eegaffect_train.models.registry import ARCHITECTURES, choose_settings
from eegaffect_train.parallel import workers
from eegaffect_train.reproduction import running
from eegaffect_train.reproduction.catalogue import load_paper
from eegaffect_train.reproduction.results import Reproduction

_CONTROL_FOLDS = 5


def _open(
    data: Sequence[Path],
    hold_out: Sequence[Path],
    options: SourceOptions | None,
    config: DataConfig,
) -> tuple[list[Dataset], list[Dataset]]:
    paths = (*data, *hold_out)
    if options and (options.rating or options.rest) and not any(map(is_bids_folder, paths)):
        raise UserError(
            "--rating and --rest are for a BIDS folder, and none is given. Leave them out."
        )
    datasets = distinguish([open_dataset(path, options, config) for path in paths])
    return datasets[: len(data)], datasets[len(data) :]


def _pool(
    given: Sequence[Dataset], held_out: Sequence[Dataset], data_config: DataConfig
) -> tuple[Dataset, list[Dataset]]:
    """What to train on, and what only to test on. A data set without ratings is of the second."""
    rated = [dataset for dataset in given if dataset.rated] or given
    unrated = [dataset for dataset in given if dataset not in rated]
    return pool(rated, data_config.scale), [*unrated, *held_out]


def _check(experiment: Experiment, held_out: Sequence[Dataset]) -> Experiment:
    servable = experiment.data_config.baseline != "trial" and not experiment.settings.transductive
    if (experiment.controls or held_out) and not (servable and experiment.protocol == "subject"):
        raise UserError(
            "--controls and --hold-out test a model that could be served to other people. Leave "
            "out --protocol, --baseline trial and any transductive setting; or train the model, "
            "and give it to `evaluate --model` with other recordings."
        )
    dataset = experiment.dataset
    if experiment.controls and len({session.subject for session in dataset.sessions}) < 2:
        raise UserError(
            f"--controls needs people to hold out, and {dataset.name} has only one. Train without "
            "it, and give the model to `evaluate --model` with other recordings."
        )
    return experiment


def train(
    data: Sequence[Path],
    out: Path,
    architecture: str | None,
    changes: dict[str, object],
    data_config: DataConfig,
    metadata: training.CardMetadata,
    *,
    start: str | None = None,
    insist: bool = False,
    folds: int | None = None,
    hold_out: Sequence[Path] = (),
    controls: bool = False,
    source_options: SourceOptions | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Card:
    """Write a bundle of this architecture, or one fine-tuned from the bundle `start`."""
    if (length := len(metadata.name)) > LONGEST_NAME:
        raise UserError(f"--name has {length} characters. Keep it within {LONGEST_NAME}.")
    if not (architecture or start):
        raise UserError(f"Give --arch {listed(ARCHITECTURES, 'or')}; or --from a bundle.")
    dataset, held_out = _pool(*_open(data, hold_out, source_options, data_config), data_config)
    if dataset.personal and folds:
        raise UserError("A personal model is always cross-validated. Leave out --folds.")
    if start:
        settings, data_config = start_from(start, architecture, dataset, data_config, changes)
    else:
        [settings] = choose_settings([architecture or ""], changes)
    if controls and not folds:
        folds = min(_CONTROL_FOLDS, len({session.subject for session in dataset.sessions}))
    experiment = Experiment(
        dataset, settings, data_config, usual_protocol(dataset), folds, controls
    )
    with workers(jobs, scheduler):
        return training.train(_check(experiment, held_out), held_out, metadata, out, insist)


def evaluate(
    data: Sequence[Path],
    architectures: Sequence[str],
    changes: dict[str, object],
    data_config: DataConfig,
    *,
    models: Sequence[str] = (),
    hold_out: Sequence[Path] = (),
    controls: bool = False,
    protocol: Protocol | None = None,
    folds: int | None = None,
    source_options: SourceOptions | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Evaluation:
    """Cross-validate each architecture, and score each of the `models` as it is."""
    if not (architectures or models):
        raise UserError(f"Give --arch {listed(ARCHITECTURES, 'or')}; or a bundle with --model.")
    if not architectures and (
        changes or protocol or folds or data_config.augment or data_config.passband
    ):
        raise UserError(
            "--model scores a bundle as it is, so nothing is trained. Leave out --protocol, "
            "--folds, --set, --epochs, --augment and --passband."
        )
    every_settings = choose_settings(architectures, changes)
    bundles = ModelRegistry().load_all(models)
    given, held_out = _open(data, hold_out, source_options, data_config)
    evaluation, names = Evaluation(listed(dataset.name for dataset in given)), list(architectures)
    with workers(jobs, scheduler):
        for settings in every_settings:
            dataset, others = _pool(given, held_out, data_config)
            chosen = protocol or usual_protocol(dataset)
            experiment = Experiment(dataset, settings, data_config, chosen, folds, controls)
            evaluation += cross_validate(_check(experiment, others))
            evaluation += evaluate_transfer(experiment, others)
        for bundle in bundles:
            names.append(unique_name(bundle.card.name, names))
            for dataset in (*given, *held_out):
                evaluation += evaluate_bundle(bundle, dataset, data_config, controls, names[-1])
    return evaluation


def reproduce(
    data: Path,
    architecture: str,
    experiments: Sequence[str],
    changes: dict[str, object],
    folds: int | None,
    seed: int,
    *,
    device: DeviceChoice = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
) -> Reproduction:
    """Run these experiments of the architecture's paper, or else its first."""
    paper, dataset = load_paper(architecture), open_dataset(data)
    with workers(jobs, scheduler):
        return running.reproduce(
            paper, experiments, dataset, running.Overrides(changes, folds, seed, device)
        )
