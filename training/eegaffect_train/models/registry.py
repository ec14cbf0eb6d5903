"""The architectures by name. Each is imported on first use, so listing them needs no PyTorch."""

import platform
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from pydantic import ValidationError

from eegaffect.errors import UserError, first_validation_error, install_advice, listed

if TYPE_CHECKING:
    from eegaffect_train.models.base import Architecture, Settings

ARCHITECTURES = {
    "fc-tfs-cgru": "eegaffect_train.models.networks.fc_tfs_cgru",
    "fstception": "eegaffect_train.models.networks.fstception",
    "energy-bilstm": "eegaffect_train.models.networks.energy_bilstm",
    "r2g-st-bilstm": "eegaffect_train.models.networks.r2g_st_bilstm",
    "energy-svm": "eegaffect_train.models.energy_svm",
    "linear": "eegaffect_train.models.linear",
    "tangent": "eegaffect_train.models.tangent",
}
"""From each name to the module that declares its `ARCHITECTURE`."""


def load_architecture(name: str) -> "Architecture[Settings]":
    if name.lower() not in ARCHITECTURES:
        raise UserError(f"There is no architecture {name!r}. Give {listed(ARCHITECTURES, 'or')}.")
    try:
        return import_module(ARCHITECTURES[name.lower()]).ARCHITECTURE
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("torch", "safetensors"):
            raise
        remedy = (
            "It is no longer made for Intel Macs, so train on another computer"
            if (sys.platform, platform.machine()) == ("darwin", "x86_64")
            else install_advice("train")
        )
        raise UserError(
            f"{name} is trained with PyTorch, which is not installed. {remedy}; or use "
            "--arch linear, which needs none."
        ) from error


def choose_settings(architectures: Iterable[str], changes: dict[str, object]) -> list["Settings"]:
    """Each architecture's defaults, with those of the changes that it has a setting for."""
    kinds = [load_architecture(name).settings for name in dict.fromkeys(architectures)]
    known = dict.fromkeys(field for kind in kinds for field in kind.model_fields)
    if unknown := [name for name in changes if name not in known and name != "epochs"]:
        raise UserError(
            f"There is no setting {listed(unknown, 'or')}. There are {listed(known, most=30)}."
        )
    try:
        return [
            kind.model_validate({k: v for k, v in changes.items() if k in kind.model_fields})
            for kind in kinds
        ]
    except ValidationError as error:
        raise UserError(
            f"A setting is wrong ({first_validation_error(error)}). Mend its --set."
        ) from error
