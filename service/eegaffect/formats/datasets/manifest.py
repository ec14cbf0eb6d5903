"""The manifest: a CSV that says which stretch of which recording has which ratings."""

import csv
import logging
import math
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from eegaffect.errors import UserError, first_validation_error, listed
from eegaffect.events import DIMENSIONS, Label
from eegaffect.formats.text.lines import find_separator, read_lines, split_cells
from eegaffect.formats.text.numbers import is_number
from eegaffect.storage import atomic_write

FORMAT_VERSION = 1
PERSON_FILE = "person.json"
"""Beside a manifest, this marks it as one person's calibration sessions."""
SCALE = (1, 9)
"""Of the ratings, unless `train` is given another."""
COLUMNS = ("file", "subject", "trial", "role", "start_s", "end_s", *DIMENSIONS)

_NUMERIC = ("start_s", "end_s", *DIMENSIONS)
_UNKNOWN = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-", "?"}
_LINES_ABOVE_HEADER = 20

log = logging.getLogger(__name__)


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    file: str
    subject: str
    trial: str = ""
    role: Literal["trial", "baseline"] = "trial"
    start_s: float = Field(default=0.0, ge=0)
    end_s: float | None = None
    valence: float | Label | None = None
    arousal: float | Label | None = None
    dominance: float | Label | None = None
    session: str = ""
    format_version: int = FORMAT_VERSION

    @field_validator(*DIMENSIONS, mode="before")
    @classmethod
    def _rating(cls, value: object) -> object:
        if (
            isinstance(value, str)
            and value not in ("low", "neutral", "high")
            and not is_number(value)
        ):
            raise ValueError(f"{value!r} is not a number, low, neutral, high or empty")
        return value

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.format_version > FORMAT_VERSION:
            raise ValueError(f"format version {self.format_version} needs a newer eegaffect")
        if self.stop_s <= self.start_s:
            raise ValueError("end_s is not after start_s")
        return self

    @property
    def stop_s(self) -> float:
        return math.inf if self.end_s is None else self.end_s

    def path(self, manifest: Path) -> Path:
        """Relative to the manifest, with either kind of slash."""
        return manifest.parent / PureWindowsPath(self.file).as_posix()


def _name(cell: str) -> str:
    name = re.sub(r"[\s()-]+", "_", cell.lower()).strip("_")
    return {"start": "start_s", "end": "end_s"}.get(name, name)


def _find_header(path: Path) -> tuple[int, str, list[str]]:
    """Its line number, separator and column names."""
    for number, line in islice(read_lines(path), _LINES_ABOVE_HEADER):
        separator = find_separator([line])
        header = [_name(cell) for cell in split_cells(line, separator)]
        if {"file", "subject"} <= set(header):
            return number, separator, header
    raise UserError(f"It is not a manifest, whose header is {','.join(COLUMNS)}.")


def is_manifest(path: Path) -> bool:
    with suppress(UserError, OSError):
        return bool(_find_header(path))
    return False


def read_rows(path: Path) -> list[Row]:
    number, separator, header = _find_header(path)
    if twice := {name for name in header if name in Row.model_fields and header.count(name) > 1}:
        raise UserError(f"Its header has {listed(sorted(twice))} twice. Keep one of each.")
    if unknown := [name for name in header if name and name not in Row.model_fields]:
        log.warning("%s: ignoring the columns %s.", path, listed(unknown))
    rows = [
        _parse(at, header, split_cells(text, separator))
        for at, text in read_lines(path)
        if at > number and not text.startswith("#")
    ]
    if not rows:
        raise UserError("It has a header and no rows. Add a row for each trial.")
    return rows


def _parse(line: int, header: list[str], cells: list[str]) -> Row:
    if any(cell.strip() for cell in cells[len(header) :]):
        raise UserError(
            f"Line {line} has more cells than the header. Put quotes round a cell that holds "
            "the separator."
        )
    values = {name: cell.strip() for name, cell in zip(header, cells, strict=False) if cell.strip()}
    for name in (*_NUMERIC, "role"):
        if (text := values.pop(name, "").lower().replace(",", ".")) not in _UNKNOWN:
            values[name] = text
    try:
        return Row.model_validate(values)
    except ValidationError as error:
        raise UserError(f"Line {line}, {first_validation_error(error)}. Mend that line.") from error


def write_rows(path: Path, rows: list[Row]) -> None:
    with atomic_write(path) as file:
        writer = csv.DictWriter(file, Row.model_fields)
        writer.writeheader()
        writer.writerows(row.model_dump() for row in rows)
