"""Start a model from a trained bundle instead of from nothing."""

import logging
from dataclasses import replace
from pathlib import Path

from eegaffect.errors import UserError, listed
from eegaffect.inference.bundle import ENCODER_FILE
from eegaffect.inference.registry import ModelRegistry, require_fit
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.dataset import Dataset
from eegaffect_train.data.fingerprints import cannot_be_known, seen_subjects, untraced_data
from eegaffect_train.export.bundle import WEIGHTS_FILE
from eegaffect_train.models.base import Settings
from eegaffect_train.models.registry import choose_settings

_LEARNING_RATE_SHARE = 0.3
"""Of the learning rate that the bundle was trained with."""
_EPOCHS = 15
_OF_THE_RUN = {"seed", "augment"}
"""What a card's settings hold beside those of its architecture."""
_SCHEDULE = {"epochs", "patience", "batch", "optimiser", "learning_rate", "dropout"}
_LINEAR = ("linear", "tangent")

log = logging.getLogger(__name__)


def start_from(
    model: str,
    architecture: str | None,
    dataset: Dataset,
    data_config: DataConfig,
    changes: dict[str, object],
) -> tuple[Settings, DataConfig]:
    """The bundle fixes the model's shape, electrodes and frames."""
    bundle = ModelRegistry().load(model)
    card = bundle.card
    if card.evidence == "external":
        raise UserError(
            f"{card.name} is a wrapped network, which eegaffect cannot fine-tune. Train it further "
            "with the code that made it, and wrap it again."
        )
    linear = card.architecture in _LINEAR
    weights = Path(bundle.folder, ENCODER_FILE if linear else WEIGHTS_FILE)
    if not weights.is_file():
        raise UserError(
            f"{card.name} has no {WEIGHTS_FILE}: only a network, {listed(_LINEAR, 'or')} can be "
            "fine-tuned. Start from another bundle, such as activation."
        )
    changeable = {"c"} if linear else _SCHEDULE
    if linear and (idle := changes.keys() & _SCHEDULE):
        log.info("%s is fitted in one step, so it ignores %s.", card.name, listed(sorted(idle)))
        changes = {name: value for name, value in changes.items() if name not in idle}
    other = architecture not in (None, card.architecture)
    if other or data_config.montage or data_config.passband or not changes.keys() <= changeable:
        raise UserError(
            f"--from keeps the architecture, sizes, montage and pass-band of {card.name}. Leave "
            f"those out; --set may change {', '.join(sorted(changeable))}."
        )
    require_fit(card, dataset.electrodes)
    if seen := seen_subjects(card, dataset):
        raise UserError(
            f"{card.name} was trained on {dataset.name} already ({listed(sorted(seen), most=3)}), "
            "so those people could not be held out. Start from a bundle that never saw these data."
        )
    if untraced := untraced_data(card, dataset):
        doubt = cannot_be_known(card.name, untraced, dataset.name)
        log.warning("%s. If it has, the scores below are too high.", doubt)
    former = {name: value for name, value in card.settings.items() if name not in _OF_THE_RUN}
    learning_rate = _LEARNING_RATE_SHARE * float(former.get("learning_rate", 1e-3))
    schedule = {} if linear else {"epochs": _EPOCHS, "learning_rate": learning_rate}
    [settings] = choose_settings([card.architecture], {**former, **schedule, **changes})
    baseline = data_config.baseline if card.baseline.seconds else "none"
    return settings, replace(
        data_config,
        montage=card.electrodes,
        any_montage=card.any_montage,
        passband=card.passband,
        baseline=baseline,
        weights=weights,
    )
