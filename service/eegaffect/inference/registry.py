"""Find bundles by name or folder, and choose those that suit a headset."""

import logging
import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeAlias
from weakref import WeakValueDictionary

from eegaffect.errors import UserError, listed
from eegaffect.features.channel_mapping import montage_mismatch
from eegaffect.inference.backend import Device
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import CARD_FILE, Card, read_card
from eegaffect.inference.model_info import PERSONAL_MODEL
from eegaffect.inference.shipped import PERSON_MODEL_FOLDER, PERSON_PREFIX, SHIPPED, model_id
from eegaffect.montage.layout import MIN_ELECTRODES
from eegaffect.montage.presets import montage_argument
from eegaffect.storage import people_folder

_Version: TypeAlias = tuple[Path, int]
"""A bundle's real folder, and when its card was written."""

log = logging.getLogger(__name__)


@cache
def shipped_cards() -> dict[str, Card]:
    return {
        path.parent.name: read_card(path.parent) for path in sorted(SHIPPED.glob("*/card.json"))
    }


def model_folder(model: str | Path) -> Path:
    """Where a model is, given as a folder or by its id. The folder may not exist."""
    folder, text = Path(model), str(model)
    if (folder / CARD_FILE).is_file():
        return folder
    if text.startswith(PERSON_PREFIX):
        name = text.removeprefix(PERSON_PREFIX).strip().casefold()
        return people_folder() / name / PERSON_MODEL_FOLDER
    return SHIPPED / text if text in shipped_cards() else folder


def fitting_models(channels: tuple[str, ...], simulated: bool = False) -> list[str]:
    """The shipped models for a headset. One trained on the simulator suits only the simulator."""
    return [
        name
        for name, card in shipped_cards().items()
        if not montage_mismatch(card, channels) and (simulated or card.evidence != "simulated")
    ]


def require_fit(card: Card, channels: tuple[str, ...]) -> None:
    if problem := montage_mismatch(card, channels):
        architecture = "linear" if card.evidence == "heuristic" else card.architecture
        remedy = (
            "Use the headset that it was calibrated with, or calibrate this one under another name."
            if card.name == PERSONAL_MODEL
            else _training_command(architecture, channels)
        )
        if card.evidence == "external":
            remedy = "Use a headset that has them" + (
                ", or wrap the network again with --any-montage to have them interpolated."
                if len(channels) >= MIN_ELECTRODES
                else "."
            )
        raise UserError(f"The model {card.name} does not fit this headset: {problem}. {remedy}")


def _training_command(architecture: str, channels: tuple[str, ...]) -> str:
    if len(channels) < MIN_ELECTRODES:
        return f"Add electrodes: training a model for it needs {MIN_ELECTRODES} or more."
    montage = montage_argument(channels)
    command = f"eegaffect train DATA --arch {architecture} --montage {montage} --out DIR"
    return f"Train one that does: {command}"


@lru_cache
def _warn_once_of_idle(folder: Path) -> None:
    log.warning(
        "The model in %s beat chance on no dimension, so it is left out. Unless another is named, "
        "the shipped models run instead. Add a session with `eegaffect calibrate`, or serve it "
        "anyway by training it with --insist.",
        folder,
    )


class ModelRegistry:
    """Loads each bundle once, however many threads ask for it, and keeps none that is unused.

    A bundle stays in memory for as long as a caller holds it. One whose card has been written
    since it was loaded is loaded anew.
    """

    def __init__(self, device: Device = "cpu") -> None:
        self.device = device
        self._bundles: WeakValueDictionary[_Version, Bundle] = WeakValueDictionary()
        self._loading: WeakValueDictionary[_Version, threading.Lock] = WeakValueDictionary()
        """A lock for each bundle that is being loaded, so that a slow one delays no other."""
        self._lock = threading.Lock()

    def load(self, model: str | Path) -> Bundle:
        """A bundle's folder, the name of a shipped one, or `person:NAME`."""
        if not (folder := model_folder(model)).is_dir():
            if (name := model_id(folder)).startswith(PERSON_PREFIX):
                raise UserError(
                    f"The model {name} was deleted, or has not been made. Calibrate under that "
                    "name, or choose another model."
                )
            if folder.suffix.lower() in (".onnx", ".pt", ".pth"):
                raise UserError(f"{model} is not a bundle. Make one of it with `eegaffect wrap`.")
            raise UserError(
                f"There is no model {str(model)!r}. Give the folder of a bundle, or one of "
                f"{listed(shipped_cards(), 'or')}."
            )
        card_file = folder / CARD_FILE
        version = folder.resolve(), card_file.stat().st_mtime_ns if card_file.exists() else 0
        with self._lock:
            loading = self._loading.setdefault(version, threading.Lock())
        with loading:
            if (bundle := self._bundles.get(version)) is None:
                bundle = self._bundles[version] = Bundle(folder, self.device)
        return bundle

    def load_all(self, models: Sequence[str | Path]) -> list[Bundle]:
        """The bundles of these models, each only once."""
        return list(dict.fromkeys(self.load(model) for model in models))

    def choose(
        self, models: Sequence[str | Path], channels: tuple[str, ...], simulated: bool = False
    ) -> list[Bundle]:
        """The named models that serve anything, or else every shipped one that fits."""
        named = self.load_all(models)
        for bundle in named:
            require_fit(bundle.card, channels)
            if not bundle.card.served:
                _warn_once_of_idle(bundle.folder)
        if bundles := [bundle for bundle in named if bundle.card.served]:
            return bundles
        bundles = [self.load(SHIPPED / name) for name in fitting_models(channels, simulated)]
        if not bundles:
            raise UserError(
                f"No shipped model fits a headset with only {listed(channels)}. Use "
                f"{MIN_ELECTRODES} or more electrodes, or a left and a right frontal one."
            )
        return bundles
