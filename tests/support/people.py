"""People whose models are copies of shipped ones, so that no test waits for a fit."""

import json
import shutil

from eegaffect.inference.shipped import SHIPPED


def add_person(home, name, like="eegmat-epoc", **changes):
    """Returns the model's folder. `changes` are made to its card."""
    folder = home / "people" / name / "model"
    card = shutil.copytree(SHIPPED / like, folder, dirs_exist_ok=True) / "card.json"
    personal = {"name": "personal", "evidence": "personal", "controls": []}
    card.write_text(json.dumps(json.loads(card.read_text()) | personal | changes))
    return folder
