"""Numbers and times as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from eegaffect.errors import UserError

_ABSENT = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_WITH_MARKS = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TIDY = str.maketrans({"\u2212": "-"} | dict.fromkeys(" \xa0\u202f\t\n'\u2019"))
_ERROR_CELL = re.compile(
    r"#[¡¿]?[^\W\d][\w/. ]{0,15}[!?]|#\w/\w|#(?:NV|YOK|GETTING_DATA|#+)|Err:\d{3}", re.IGNORECASE
)
_HALF_DAY = 12 * 3600
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<clock>\d\d?:\d\d:\d\d)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?(?![\d:])"
    r"\s*(?:(?P<half>[ap])\.? ?m\b)?",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    text = cell.translate(_TIDY)
    return bool(_WITH_MARKS.fullmatch(text)) or text.lower() == "nan"


def is_error(cell: str) -> bool:
    """Whether it is what a spreadsheet shows in place of a value, such as #DIV/0! or #WERT!."""
    return bool(_ERROR_CELL.fullmatch(cell.strip()))


def find_decimal_mark(cells: Iterable[str], separator: str) -> str:
    """ "." or ",", from the first cell that can only be read one way."""
    unclear = {}
    for text in (cell.translate(_TIDY) for cell in cells):
        if not _WITH_MARKS.fullmatch(text):
            continue
        if "." in text and "," in text:
            return max(".,", key=text.rfind)
        for mark in ".,":
            if text.count(mark) == 1 and not _GROUPED[mark].fullmatch(text):
                return mark
            if mark in text:
                unclear[mark] = text
    if "," in unclear and (separator != ";" or "." in unclear):
        raise UserError(
            f"The comma in {unclear[',']!r} could mark decimals or thousands. "
            "Save the file without thousands separators, or with decimal points."
        )
    return "," if "," in unclear else "."


def parse_number(cell: str, decimal_mark: str) -> float:
    """NaN for an empty cell. Raises ValueError for anything else that is not a number."""
    text = cell.translate(_TIDY)
    if text.lower() in _ABSENT:
        return math.nan
    thousands = "," if decimal_mark == "." else "."
    if thousands in text:
        if not _GROUPED[thousands].fullmatch(text):
            raise ValueError(cell)
        text = text.replace(thousands, "")
    return float(text.replace(",", "."))


def parse_clock(cell: str) -> float:
    """Seconds, from a date and time, HH:MM:SS.s or MM:SS.s. Raises ValueError otherwise.

    A date such as 04/03/2023 can be read two ways, so only its time of day is taken.
    """
    text = cell.strip()
    if match := _CLOCK.fullmatch(text):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        if not (match := _TIME_OF_DAY.search(text)):
            raise
        seconds = parse_clock(match["clock"]) + float(f"0.{match['fraction'] or 0}")
        if match["half"]:
            return seconds % _HALF_DAY + _HALF_DAY * (match["half"].lower() == "p")
        return seconds
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
