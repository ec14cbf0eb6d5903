"""Keep the names of streams, and of the models on one stream, apart."""

import sys
from collections.abc import Iterable


def unique_name(name: str, taken: Iterable[str], longest: int = sys.maxsize) -> str:
    """`name`, or else the first of `name-2`, `name-3`… that is free, shortened to fit `longest`."""
    used, candidate, number = set(taken), name, 1
    while candidate in used:
        number += 1
        suffix = f"-{number}"
        candidate = name[: longest - len(suffix)] + suffix
    return candidate
