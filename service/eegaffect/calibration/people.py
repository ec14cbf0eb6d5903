"""All that is kept about one person lies in one folder of the user's data folder."""

import contextlib
import re
import shlex
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from eegaffect.calibration.alpha import AlphaCheck
from eegaffect.calibration.lock import folder_lock
from eegaffect.calibration.prompts import Cue
from eegaffect.errors import NotFound, UserError, first_validation_error, listed, prefix_errors
from eegaffect.formats.datasets.manifest import PERSON_FILE, Row, read_rows, write_rows
from eegaffect.inference.card import CARD_FILE, Card, read_card
from eegaffect.inference.shipped import PERSON_MODEL_FOLDER, PERSON_PREFIX
from eegaffect.storage import atomic_write, make_folder, people_folder

_NAME = re.compile(r"[^\W_](?:[\w -]{0,38}\w)?")
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


class Progress(BaseModel):
    """A session that was begun and not finished."""

    remaining: list[Cue]
    done: int = 0
    alpha: AlphaCheck | None = None


class Profile(BaseModel):
    format_version: Literal[1] = 1
    electrodes: tuple[str, ...]
    simulated: bool
    unfinished: Progress | None = None


class Person:
    def __init__(self, name: str) -> None:
        self.name = name.strip().casefold()
        if not _NAME.fullmatch(self.name) or _RESERVED_ON_WINDOWS.fullmatch(self.name):
            raise UserError(
                f"{name[:60]!r} cannot name a person's folder. Use up to 40 letters, digits, "
                "spaces and hyphens."
            )
        self.folder = people_folder() / self.name
        self.manifest = self.folder / "manifest.csv"
        self.recordings = self.folder / "recordings"
        self.model, self.model_id = self.folder / PERSON_MODEL_FOLDER, PERSON_PREFIX + self.name
        self.previous_model = self.folder / "previous-model"

    def require(self) -> None:
        if not self.folder.is_dir():
            known = listed(person.name for person in everyone())
            raise NotFound(f"Nothing is stored about {self.name!r}. The people known are: {known}.")

    def require_model(self) -> Path:
        if not self.card():
            raise NotFound(
                f"There is no personal model for {self.name!r}. Make one with: "
                f"eegaffect calibrate SOURCE --person {shlex.quote(self.name)}"
            )
        return self.model

    def profile(self) -> Profile | None:
        path = self.folder / PERSON_FILE
        if not path.exists() or not path.stat().st_size:
            return None
        with prefix_errors(path):
            try:
                return Profile.model_validate_json(path.read_bytes())
            except ValidationError as error:
                raise UserError(
                    f"It is damaged, or from a newer release ({first_validation_error(error)}). "
                    "Upgrade eegaffect, or empty that one file: the trials are kept elsewhere."
                ) from error

    def save_profile(self, profile: Profile) -> None:
        make_folder(self.folder).chmod(0o700)
        with atomic_write(self.folder / PERSON_FILE) as file:
            file.write(profile.model_dump_json(indent=2))

    def rows(self) -> list[Row]:
        with prefix_errors(self.manifest):
            return read_rows(self.manifest) if self.manifest.exists() else []

    def add_rows(self, rows: list[Row]) -> None:
        write_rows(self.manifest, [*self.rows(), *rows])

    def card(self) -> Card | None:
        return read_card(self.model) if (self.model / CARD_FILE).exists() else None

    def files(self) -> list[Path]:
        return [path for path in sorted(self.folder.rglob("*")) if path.is_file()]

    def move_try_out(self) -> "Person":
        """Free this name, by giving everything that is stored under it to a new one."""
        others = (Person(f"try-out-{number}") for number in count(1))
        other = next(other for other in others if not other.folder.exists())
        try:
            self.folder.rename(other.folder)
        except OSError as error:
            raise UserError(
                f"The simulated sessions of {self.name} could not be moved aside "
                f"({error.strerror}). Delete them with `eegaffect forget`, or use another name."
            ) from error
        return other

    def forget(self) -> None:
        self.require()
        try:
            with folder_lock(self.folder):
                self.require()  # the lock may have been another `forget`'s
                shutil.rmtree(self.folder)
        except OSError as error:
            raise UserError(
                f"{error.filename} could not be deleted ({error.strerror}). Stop any server that "
                "uses it, and try again."
            ) from error


def everyone() -> list[Person]:
    """A folder that no name leads to, such as a copy made by hand, is not a person's."""
    people = []
    for folder in sorted(people_folder().glob("*")):
        with contextlib.suppress(UserError):
            if (person := Person(folder.name)).name == folder.name and folder.is_dir():
                people.append(person)
    return people


def hide_people_folder(message: str) -> str:
    """For a client, which has no need to know where the server keeps people."""
    for folder in (people_folder().resolve(), people_folder()):
        message = message.replace(str(folder), folder.name)
    return message


def with_person(models: Sequence[str], name: str | None) -> list[str]:
    """The models, led by a person's own if one is named."""
    return [str(Person(name).require_model()), *models] if name else list(models)
