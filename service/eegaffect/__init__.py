"""Live EEG in; valence, arousal and dominance out.

The names here and the classes in `eegaffect.events` are the whole public API: see docs/python.md.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# ONNX Runtime reports to Microsoft unless this is set before it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from eegaffect.client import subscribe
    from eegaffect.errors import UserError
    from eegaffect.pipeline import Pipeline
    from eegaffect_train.wrapping import model_windows, wrap_model

__all__ = ["Pipeline", "UserError", "model_windows", "subscribe", "wrap_model"]

_HOMES = {
    "Pipeline": "eegaffect.pipeline",
    "UserError": "eegaffect.errors",
    "model_windows": "eegaffect_train.wrapping",
    "subscribe": "eegaffect.client",
    "wrap_model": "eegaffect_train.wrapping",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a client never loads the numerical libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
