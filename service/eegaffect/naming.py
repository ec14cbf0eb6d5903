"""Keep the names of streams, and of the models on one stream, apart."""

from collections.abc import Iterable


def unique_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or else the first of `name-2`, `name-3`… that is free."""
    used, candidate, number = set(taken), name, 1
    while candidate in used:
        number += 1
        candidate = f"{name}-{number}"
    return candidate
