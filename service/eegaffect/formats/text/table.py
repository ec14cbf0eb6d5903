"""A text file of numbers in rows: find where they start, then stream chosen columns."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.errors import UserError
from eegaffect.formats.text.lines import find_separator, read_lines, split_cells
from eegaffect.formats.text.numbers import (
    find_decimal_mark,
    is_error,
    is_number,
    parse_clock,
    parse_number,
)
from eegaffect.montage.layout import MAX_COLUMNS, check_columns
from eegaffect.montage.names import electrode_name
from eegaffect.montage.units import factor_of

_MOST_ABOVE = 200
"""Lines above the first row of numbers."""
_SEPARATOR_LINES = 20
_TITLE_LINES = 10
_STILL_BLOCKS = 20
_BLOCK_ROWS = 2048
_COMMENTS = ("#", "%", "//")
_ANY_SEPARATOR = re.compile(r'[\s,;|"]+')


def _is_comment(line: str) -> bool:
    """A spreadsheet's error in the first column starts with # too, but a row follows it."""
    if not line.startswith(_COMMENTS):
        return False
    first, *others = _ANY_SEPARATOR.split(line.strip())
    values = sum(not cell or is_number(cell) or is_error(cell) for cell in others)
    return not (is_error(first) and 2 * values >= max(len(others), 1))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    numbers = sum(is_number(cell) or is_error(cell) for cell in filled)
    if numbers < 2 or 2 * numbers < len(filled):
        return False
    return any(map(is_number, filled)) and not any(map(electrode_name, filled))


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that a trailing separator leaves."""
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


class Table:
    preamble: str
    """Everything above the first row of numbers."""
    header: list[str]
    """The column names; empty if there are none."""
    units: dict[int, str]
    """By column, from a row of units under the header."""
    first_row: list[str]
    keep: Callable[[list[str]], bool] = staticmethod(any)
    """A format may set this to pass over rows that are not samples."""
    is_marker: Callable[[str], bool] = staticmethod(bool)
    """A format may set this to pass over text that shares a column with its markers."""
    ragged = False
    """Whether a row may have more cells than the first ones."""

    def __init__(self, path: Path) -> None:
        self._path = path
        head = list(islice(read_lines(path), _MOST_ABOVE + _SEPARATOR_LINES))
        plain = [(n, line) for n, line in head if not _is_comment(line.lstrip('" '))]
        self._separator = find_separator([line for _, line in plain[-_SEPARATOR_LINES:]])
        rows = [(number, split_cells(line, self._separator)) for number, line in plain]
        check_columns(max((len(_trimmed(cells)) for _, cells in rows), default=0))
        # A title may hold numbers. The data lie below the names of electrodes and any comments.
        named = [number for number, cells in rows if any(map(electrode_name, cells[:-1] or cells))]
        comments = [number for number, line in head[:_TITLE_LINES] if line.startswith("%")]
        top = max([*named[:1], *comments], default=0)
        data = [
            (number, _trimmed(cells)) for number, cells in rows if number > top and _is_data(cells)
        ]
        if len(head) > _MOST_ABOVE and not (data and data[0][0] <= head[_MOST_ABOVE][0]):
            raise UserError(
                f"No row of numbers comes within the limit of {_MOST_ABOVE} lines of titles and "
                "comments. If it holds EEG further down, delete the lines above its column names."
            )
        if not data:
            raise UserError(
                "It holds no EEG: there are no rows of numbers near its start. Give a recording "
                "with one row a sample and one column an electrode."
            )
        self._start, self.first_row = data[0]
        self.width = max(len(cells) for _, cells in data)
        self._narrowest = min(len(cells) for _, cells in data[:-1] or data)
        self.notes: list[str] = []
        self._decimal_mark = find_decimal_mark(
            chain.from_iterable(cells for _, cells in data), self._separator
        )
        above = [line for number, line in head if number < self._start]
        self.preamble = "".join(above)
        self.header = self._find_header(above)
        last = split_cells(above[-1], self._separator) if above else []
        self.units = {column: cell for column, cell in enumerate(last) if factor_of(cell)}

    @property
    def labels(self) -> list[str]:
        """A name for every column, empty where the header gives none."""
        return self.header + [""] * (self.width - len(self.header))

    @property
    def header_is_unclear(self) -> bool:
        """Every row is wider than the header; or, where spaces separate, narrower."""
        spare = len(self.header) - self.width if self._separator == " " else 0
        return self._narrowest > len(self.header) or spare > 0

    def _find_header(self, above: list[str]) -> list[str]:
        """The row that names the most electrodes, or else the last that spans the table.

        A row that starts with a number is no header: it holds a time and some event.
        """
        rows = [_trimmed(split_cells(line.lstrip("#%"), self._separator)) for line in above]
        wide = [
            cells
            for cells in reversed(rows)
            if (2 * len(cells) > self.width and not is_number(cells[0]))
            or any(map(electrode_name, cells))
        ]
        return max(wide, key=lambda row: sum(bool(electrode_name(x)) for x in row), default=[])

    def rows(
        self, on_other: Callable[[list[str]], object] | None = None
    ) -> Iterator[tuple[int, list[str]]]:
        """The cells of each row from the first of numbers on, without a last row that was cut.

        `on_other` is given each row that is not a sample.
        """
        previous: list[str] = []
        for number, line in read_lines(self._path):
            if number < self._start or _is_comment(line):
                continue
            cells = split_cells(line, self._separator)
            if not self.keep(cells):
                if on_other:
                    on_other(cells)
                continue
            if line.endswith("\n") or not _looks_cut(_trimmed(cells), _trimmed(previous)):
                yield number, cells
            previous = cells

    def number(self, cell: str) -> float:
        if self._decimal_mark == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        return parse_number(cell, self._decimal_mark)

    def time(self, cell: str) -> float:
        """A number, or the seconds of a clock. NaN if it is neither."""
        try:
            return parse_clock(cell) if ":" in cell else self.number(cell)
        except (ValueError, OverflowError):
            return np.nan

    def blocks(self, columns: Sequence[int], optional: Container[int] = ()) -> Iterator[Floats]:
        """The numbers in these columns, shaped (rows, columns). An empty cell is NaN.

        In those of them that are `optional`, so is a cell that is absent or holds no number.
        """
        rows = self._numbers(columns, optional)
        while block := list(islice(rows, _BLOCK_ROWS)):
            yield np.array(block)

    def first_block(self, columns: Sequence[int]) -> Floats:
        """The first in which the signal moves, to judge its unit by."""
        blocks = islice(self.blocks(columns), _STILL_BLOCKS)
        moving = (
            block
            for block in blocks
            if len(block) > 1 and (block[1:] != block[:-1]).any(axis=1).mean() > 0.5
        )
        return next(moving, np.empty((0, len(columns))))

    def _numbers(self, columns: Sequence[int], optional: Container[int]) -> Iterator[list[float]]:
        needed = max(column for column in columns if column not in optional) + 1
        widest = MAX_COLUMNS if self.ragged else max(self.width, len(self.header))
        quick = float if self._decimal_mark == "." else self.number
        short = None
        for line, cells in self.rows():
            if short:
                raise short
            if len(cells) < needed or (len(cells) > widest and len(_trimmed(cells)) > widest):
                # Forgiven if it turns out to be the last row.
                short = UserError(
                    f"Line {line} has {len(cells)} cells where the others have {self.width}. "
                    "Mend or delete that line."
                )
                continue
            try:
                yield [quick(cells[column]) for column in columns]
            except (ValueError, IndexError):
                yield [
                    self._number_or_nan(cells, c)
                    if c in optional
                    else self._explained(line, cells[c])
                    for c in columns
                ]

    def _number_or_nan(self, cells: list[str], column: int) -> float:
        try:
            return self.number(cells[column])
        except (ValueError, IndexError):
            return np.nan

    def _explained(self, line: int, cell: str) -> float:
        try:
            return self.number(cell)
        except ValueError:
            raise UserError(
                f"Line {line} has {cell.strip()[:40]!r} where a number such as "
                f"12{self._decimal_mark}5 should be. Mend or delete that line."
            ) from None


def _looks_cut(row: list[str], previous: list[str]) -> bool:
    """Whether a last row with no newline lost cells, or whole digits of its last number."""
    if len(row) != len(previous):
        return len(row) < len(previous)
    if not is_number(previous[-1]):
        return False
    # A small number may well follow a larger one, but one on a DC offset keeps its digits.
    now, before = (len(re.split("[.,]", cells[-1].lstrip("-"))[0]) for cells in (row, previous))
    return not is_number(row[-1]) or (before >= 4 and now < before)
