"""Read the tables and dictionaries beside a recording, however they were saved."""

import json
import math
from pathlib import Path
from typing import Any

from eegaffect.errors import UserError, prefix_errors
from eegaffect.formats.companions import find_companion
from eegaffect.formats.datasets.bids.tree import BidsFile
from eegaffect.formats.text.lines import find_separator, read_lines, read_text, split_cells

Cells = dict[str, str]
"""One row, by the names of its columns in lower case. A cell of `n/a` is empty."""

_UNKNOWN = {"n/a", "na", "nan", "#n/a"}
_MOST_BYTES = 32 << 20


def as_number(value: object) -> float | None:
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _check(path: Path) -> None:
    find_companion(path, path.name)  # a server opens only what it is allowed to
    if path.stat().st_size > _MOST_BYTES:
        raise UserError(
            f"It is past the limit of {_MOST_BYTES >> 20} MB for a sidecar. Remove the rows or "
            "columns that are not needed."
        )


def read_table(file: BidsFile, ending: str, required: str) -> list[Cells]:
    """The rows of the nearest such table, which must have the column `required`."""
    if not (paths := file.sidecars(ending)):
        return []
    with prefix_errors(Path(paths[-1].name)):
        _check(paths[-1])
        if not (lines := [line for _, line in read_lines(paths[-1])]):
            return []
        separator = find_separator(lines[:1])
        header = [cell.strip().lower() for cell in split_cells(lines[0], separator)]
        if required not in header:
            raise UserError(f"Its first line names no `{required}` column. Add that to its header.")
    rows = ((cell.strip() for cell in split_cells(line, separator)) for line in lines[1:])
    return [
        dict.fromkeys(header, "")
        | {name: x for name, x in zip(header, row, strict=False) if x.lower() not in _UNKNOWN}
        for row in rows
    ]


def read_json(path: Path) -> dict[str, Any]:
    """Its keys are in lower case, at every depth."""
    with prefix_errors(Path(path.name)):
        _check(path)
        try:
            content = json.loads(
                read_text(path).strip() or "{}",
                object_pairs_hook=lambda pairs: {key.lower(): value for key, value in pairs},
            )
        except (ValueError, RecursionError) as error:
            raise UserError(f"It is not valid JSON ({error}). Mend it.") from error
    return content if isinstance(content, dict) else {}


def read_metadata(file: BidsFile, ending: str) -> dict[str, Any]:
    """All such JSON files as one. The nearer wins, but what each says of a column adds up."""
    merged: dict[str, Any] = {}
    for path in file.sidecars(ending):
        for key, value in read_json(path).items():
            both = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = merged[key] | value if both else value
    return merged
