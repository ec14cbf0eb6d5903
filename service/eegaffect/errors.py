"""The errors that users are meant to see, and help with wording them."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class UserError(Exception):
    """Something the user can put right. The message says what was found and what to do."""


class NotFound(UserError):
    pass


class Forbidden(UserError):
    pass


class Unavailable(UserError):
    pass


class NotReady(UserError):
    """What was asked for does not exist yet, but will."""


class TooMany(UserError):
    """A stated limit has been reached."""


@contextmanager
def prefix_errors(path: Path) -> Iterator[None]:
    """Start the message of any error in reading a file with that file's path."""
    try:
        yield
    except UserError as error:
        raise UserError(f"{path}: {error}") from error
    except OSError as error:
        raise UserError(
            f"{path}: It cannot be read ({error.strerror or error}). Check the path."
        ) from error


def install_advice(extra: str) -> str:
    """A sentence, without its full stop, on how to install one of the package's extras."""
    return f'In a checkout, run pip install ".[{extra}]"'


def listed(items: Iterable[object], conjunction: str = "and", most: int = 12) -> str:
    """Join items as a sentence would: "A, B and C"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    if len(words) < 2:
        return "".join(words) or "nothing"
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def readable(name: str) -> str:
    """A file's name as text that JSON can hold. A byte that is not UTF-8 is written as \\xe9."""
    return os.fsencode(name).decode(errors="backslashreplace")


def one_line(error: BaseException, most: int = 300) -> str:
    """A library's error, cut to fit inside a sentence of ours."""
    return " ".join(str(error).split())[:most]


def first_validation_error(error: Any) -> str:
    """The first thing that pydantic objected to, on one line."""
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"])
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message
