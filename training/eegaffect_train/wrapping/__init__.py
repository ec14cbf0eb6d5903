"""Make a bundle of a network that was trained elsewhere: see docs/own-model.md."""

from eegaffect_train.wrapping.bundling import wrap_model
from eegaffect_train.wrapping.windows import model_windows

__all__ = ["model_windows", "wrap_model"]
