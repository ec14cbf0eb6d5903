"""Which rows of events.tsv are rated, with what and on which scale; and which are rest."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, cast

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, listed
from eegaffect.events import DIMENSIONS, Dimension, Label, Pair
from eegaffect.formats.datasets.bids.sidecars import Cells, as_number

_WORDS: dict[str, Label] = {
    **dict.fromkeys(("low", "negative", "unpleasant"), "low"),
    **dict.fromkeys(("neutral", "medium"), "neutral"),
    **dict.fromkeys(("high", "positive", "pleasant"), "high"),
}
_USUAL_REST = (
    *("rest", "resting", "baseline"),
    *("task-rest", "task-resting", "task-restingstate", "task-baseline"),
)
_RULE = re.compile(rf"(?:(.+):)?\s*({'|'.join(DIMENSIONS)})\s*=\s*(.+)")


class Rating(NamedTuple):
    value: float | Label
    scale: Pair | None = None
    """That of a number, if the user or the data set states it."""

    def on(self, scale: Pair) -> float:
        """The same place on another scale. Words stand at its ends and its middle."""
        low, high = scale
        if isinstance(self.value, str):
            return low + (high - low) * ("low", "neutral", "high").index(self.value) / 2
        if self.scale is None or self.scale == scale:
            return self.value
        return low + (high - low) * (self.value - self.scale[0]) / (self.scale[1] - self.scale[0])

    @property
    def is_placed(self) -> bool:
        """Whether it can be told if this is a low or a high rating."""
        if isinstance(self.value, str):
            return True
        return self.scale is not None and self.scale[0] <= self.value <= self.scale[1]


class _Rule(NamedTuple):
    rows: str | None
    """A pattern for the rows that get the rating `source`. If None, `source` is a column."""
    dimension: Dimension
    source: str


def _value(text: str) -> float | Label | None:
    return _WORDS.get(text.lower()) or as_number(text)


def _parse(text: str) -> _Rule:
    found = _RULE.fullmatch(text.strip().lower())
    if not found or (found[1] and _value(found[3]) is None):
        raise UserError(
            f"--rating {text} cannot be read. Name a column, as in --rating valence=Pleasure; or "
            "rate a trial type with a number, low, neutral or high, as in --rating "
            "stroop:arousal=high."
        )
    return _Rule(found[1], cast(Dimension, found[2]), found[3])


def label_of(row: Cells) -> str:
    return row.get("trial_type") or row.get("value") or "event"


def _matches(pattern: str, row: Cells) -> bool:
    """A pattern is a trial type or `COLUMN=TEXT`, in any letter case, with * and ?."""
    column, equals, wanted = pattern.partition("=")
    text, pattern = (row[column], wanted) if equals and column in row else (label_of(row), pattern)
    return fnmatchcase(text.lower(), pattern.replace("[", "[[]"))


def _stated_scale(row: Cells, description: Mapping[str, Any]) -> Pair | None:
    """From the columns that `export` writes, or from a column's entry in events.json."""
    levels = description.get("levels")
    for ends in (
        [row.get("scale_min"), row.get("scale_max")],
        [description.get("minimum"), description.get("maximum")],
        list(levels) if isinstance(levels, dict) else [],
    ):
        numbers = {number for number in map(as_number, ends) if number is not None}
        if len(numbers) > 1:
            return min(numbers), max(numbers)
    return None


def _level_word(text: str, description: Mapping[str, Any]) -> Label | None:
    """Codes for words, such as 1 for positive and 2 for negative, are no scale."""
    levels = description.get("levels")
    if not isinstance(levels, dict):
        return None
    words = {level: _WORDS.get(str(meaning).strip().lower()) for level, meaning in levels.items()}
    codes = sorted(number for number in map(as_number, words) if number is not None)
    are_anchors = len(codes) > 1 and codes[-1] - codes[0] >= len(codes)
    if are_anchors or not all(words.values()):
        return None
    number = as_number(text)
    return words.get(text.lower() if number is None else f"{number:g}")


class RatingRules:
    """Applies `--rating`, `--rest` and `--scale` to rows, and remembers what they found."""

    def __init__(self, options: SourceOptions) -> None:
        self._rules = [_parse(text) for text in options.rating or ()]
        self._rest = [pattern.strip().lower() for pattern in options.rest or ()]
        self._scale = options.scale
        self._used: set[str] = set()
        self._unreadable: dict[str, None] = {}
        self._overruled: set[Pair] = set()
        self.columns: dict[str, None] = {}
        self.labels: dict[str, None] = {}
        """The columns and trial types that were met, in order."""

    def _match(self, pattern: str, row: Cells) -> bool:
        if found := _matches(pattern, row):
            self._used.add(pattern)
        return found

    def is_named_rest(self, row: Cells) -> bool:
        """Whether `--rest` names it, in which case its ratings do not count."""
        return any(self._match(pattern, row) for pattern in self._rest)

    def is_usual_rest(self, row: Cells) -> bool:
        return not self._rest and label_of(row).lower() in _USUAL_REST

    def ratings(self, row: Cells, descriptions: Mapping[str, Any]) -> dict[Dimension, Rating]:
        """`descriptions` are those of the columns, from events.json."""
        self.columns |= dict.fromkeys(row)
        self.labels[label_of(row)] = None
        found = ((name, self._rating(name, row, descriptions)) for name in DIMENSIONS)
        return {name: rating for name, rating in found if rating}

    def _rating(
        self, dimension: Dimension, row: Cells, descriptions: Mapping[str, Any]
    ) -> Rating | None:
        rules = [rule for rule in self._rules if rule.dimension == dimension]
        for pattern, _, text in rules:
            if pattern and self._match(pattern, row) and (value := _value(text)) is not None:
                return Rating(value, self._scale)
        # Rules replace the dimension's own column, so that the two kinds of rating never mix.
        columns = [rule.source for rule in rules if not rule.rows] if rules else [dimension]
        column = next((name for name in columns if name in row), "")
        if not (column and (text := row[column])):
            return None
        entry = descriptions.get(column)
        description = entry if isinstance(entry, dict) else {}
        if (value := _level_word(text, description) or _value(text)) is None:
            self._unreadable[f"{column}={text[:24]}"] = None
            return None
        stated = _stated_scale(row, description)
        if self._scale and stated and stated != self._scale:
            self._overruled.add(stated)
        return Rating(value, self._scale or stated)

    def doubts(self) -> Iterator[str]:
        """What the user should hear of, once every row has been seen."""
        for dimension in DIMENSIONS:
            named = [r.source for r in self._rules if r.dimension == dimension and not r.rows]
            if named and not set(named) & set(self.columns):
                yield (
                    f"--rating names the column {listed(named, 'or')}, which no events.tsv has. "
                    f"The columns are {listed(self.columns, most=24)}."
                )
        patterns = [*self._rest, *(rule.rows for rule in self._rules if rule.rows)]
        if unused := [repr(pattern) for pattern in patterns if pattern not in self._used]:
            yield f"No row matches {listed(unused, 'or')}. The trial types are {self.types}."
        if self._unreadable:
            yield (
                f"{listed(self._unreadable, most=5)} cannot be read as ratings, so those rows are "
                f"unrated. Give each its meaning, as in --rating '{next(iter(self._unreadable))}"
                ":valence=high'."
            )
        for low, high in self._overruled:
            yield f"The data set states a scale of {low:g} to {high:g}, which --scale overrules."

    @property
    def types(self) -> str:
        return listed(map(repr, self.labels))


def common_scale(ratings: Sequence[Rating]) -> Pair | None:
    """The scale of the first number, or None if there are only words.

    Raises UserError unless every number lies on a stated scale.
    """
    numbers = [rating for rating in ratings if not isinstance(rating.value, str)]
    if unplaced := [rating for rating in numbers if not rating.is_placed]:
        values = [float(rating.value) for rating in numbers]
        found = f"Its ratings run from {min(values):.3g} to {max(values):.3g}"
        if scale := unplaced[0].scale:
            found += f", which is off the scale of {scale[0]:g} to {scale[1]:g}"
        else:
            found += ", and it does not state their scale"
        raise UserError(
            f"{found}. Give the lowest and highest possible rating with --scale LOW,HIGH; the "
            "data set's README or paper should say what they are."
        )
    return numbers[0].scale if numbers else None
