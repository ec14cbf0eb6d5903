"""Run a paper's experiment with its own protocol and settings, and the same without a leak."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from eegaffect.features.config import BANDS
from eegaffect.inference.backend import DeviceChoice
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset, Session
from eegaffect_train.data.transforms import crop_trials
from eegaffect_train.evaluation.cross_validation import Experiment, cross_validate
from eegaffect_train.models.base import Settings
from eegaffect_train.models.registry import choose_settings, load_architecture
from eegaffect_train.progress import track
from eegaffect_train.reproduction.catalogue import Paper, PaperExperiment, Preparation
from eegaffect_train.reproduction.results import Comparison, Reproduction

_AS_THE_PAPERS_TRAIN = {"patience": 0, "replacement": False}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Overrides:
    """What the user changes in every experiment."""

    changes: dict[str, object]
    folds: int | None = None
    seed: int = 0
    device: DeviceChoice = "auto"


def _published_name(dataset: Dataset) -> str:
    return dataset.name.removeprefix("simulated ")


def _settings(
    paper: Paper, declared: PaperExperiment, base: dict[str, object], changes: dict[str, object]
) -> Settings:
    """A model that the paper compares its own with takes only those settings that it has."""
    names = [paper.architecture, declared.architecture or paper.architecture]
    own = load_architecture(names[-1]).settings.model_fields
    base = {name: value for name, value in base.items() if name in own}
    return choose_settings(names, base | declared.variant | changes)[-1]


def leak_free(
    paper: Paper, declared: PaperExperiment, dataset: Dataset, overrides: Overrides
) -> Experiment:
    """The same model and question, as `evaluate` would run them."""
    data_config = DataConfig(
        passband=BANDS[declared.band] if declared.band else None,
        classes=declared.classes,
        dimensions=tuple(declared.accuracy[_published_name(dataset)]),
        seed=overrides.seed,
        device=overrides.device,
    )
    settings = _settings(paper, declared, {}, overrides.changes)
    return Experiment(dataset, settings, data_config, "subject", overrides.folds)


def as_published(
    paper: Paper, declared: PaperExperiment, dataset: Dataset, overrides: Overrides
) -> dict[int | None, Experiment]:
    """By the number of the session, which is None unless the paper takes sessions apart."""
    data = _published_name(dataset)
    preparation = paper.data.get(data, Preparation())
    training = _AS_THE_PAPERS_TRAIN | paper.settings | preparation.settings | declared.settings
    sessions = _chosen_sessions(dataset, declared.subjects.get(data, ()))
    if preparation.cut_s:
        sessions = [crop_trials(session, *preparation.cut_s) for session in sessions]
    ours = leak_free(paper, declared, dataset, overrides)
    theirs = replace(
        ours,
        settings=_settings(paper, declared, training, overrides.changes),
        data_config=replace(
            ours.data_config, baseline=preparation.baseline, whole_trials=paper.whole_trials
        ),
        protocol=declared.protocol,
        folds=overrides.folds or declared.folds,
        jointly=declared.jointly,
    )
    groups = _by_number(sessions) if declared.by_session else {None: sessions}
    return {
        number: replace(theirs, dataset=replace(dataset, sessions=tuple(group)))
        for number, group in groups.items()
    }


def _chosen_sessions(dataset: Dataset, subjects: Sequence[str]) -> list[Session]:
    if not {session.subject for session in dataset.sessions}.issuperset(subjects):
        log.warning("Some of the paper's %d subjects are absent, so all are used.", len(subjects))
        subjects = ()
    return [s for s in dataset.sessions if not subjects or s.subject in subjects]


def _by_number(sessions: Sequence[Session]) -> dict[int | None, list[Session]]:
    """Everybody's first session under 1, and so on. A session's name is its date."""
    groups: dict[int | None, list[Session]] = defaultdict(list)
    for session in sessions:
        number = sum(s.subject == session.subject and s.name <= session.name for s in sessions)
        groups[number].append(session)
    return dict(sorted(groups.items()))


def _compare(
    paper: Paper, name: str, dataset: Dataset, overrides: Overrides
) -> Iterator[Comparison]:
    declared = paper.experiments[name]
    log.info("%s: %s", name, declared.about)
    experiments = as_published(paper, declared, dataset, overrides)
    ours = cross_validate(leak_free(paper, declared, dataset, overrides))
    held_out = {result.dimension: result for result in ours.results}
    for session, experiment in experiments.items():
        for result in cross_validate(experiment).results:
            reported = declared.accuracy[_published_name(dataset)][result.dimension]
            yield Comparison(
                name, session, reported, experiment, result, held_out[result.dimension]
            )


def reproduce(
    paper: Paper, names: Sequence[str], dataset: Dataset, overrides: Overrides
) -> Reproduction:
    """Run the experiments of these names, or else the paper's first."""
    return Reproduction(
        paper,
        dataset.name,
        [
            comparison
            for name in track(paper.choose(names, _published_name(dataset)), "Experiments")
            for comparison in _compare(paper, name, dataset, overrides)
        ],
        changed=bool(overrides.changes or overrides.folds),
    )
