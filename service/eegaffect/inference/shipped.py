"""Where the shipped bundles are, and the id by which clients know any bundle."""

from pathlib import Path

from eegaffect.storage import people_folder

_PACKAGE = Path(__file__).resolve().parents[1]

SHIPPED = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parents[1] / "models"
"""Inside an installed package, or at the top of a checkout."""

PERSON_PREFIX = "person:"
PERSON_MODEL_FOLDER = "model"


def model_id(folder: Path) -> str:
    """The name of a shipped bundle, `person:NAME` for a personal one, or else its full path."""
    folder = folder.resolve()
    if folder.name == PERSON_MODEL_FOLDER and folder.parent.parent == people_folder().resolve():
        return PERSON_PREFIX + folder.parent.name
    return folder.name if folder.parent == SHIPPED else str(folder)
