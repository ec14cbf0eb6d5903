"""What a client of the feed asks for, and what in that is likely to be a mistake."""

import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from starlette.datastructures import QueryParams

from eegaffect.errors import UserError, listed
from eegaffect.events import EVENT_TYPES, Notice

_KEYS = ("stream", "type", "model", "since", "heartbeat", "token")
_LONGEST_HEARTBEAT_S = 60


def quoted(names: Iterable[str], conjunction: str = "and") -> str:
    """Names for a sentence, each once and none long."""
    return listed((repr(name[:100]) for name in dict.fromkeys(names)), conjunction)


def _whole_number(text: str | None, allowed: range, otherwise: str) -> int | None:
    if text is None:
        return None
    if text.isdecimal() and len(text) < 20 and int(text) in allowed:
        return int(text)
    raise UserError(otherwise)


@dataclass(frozen=True)
class FeedQuery:
    streams: list[str]
    types: list[str]
    models: list[str]
    since: int | None
    heartbeat_s: int | None
    unknown_keys: list[str]

    @classmethod
    def parse(cls, query: QueryParams) -> Self:
        types = [kind for text in query.getlist("type") for kind in text.split(",") if kind]
        if unknown := [kind for kind in types if kind not in EVENT_TYPES]:
            raise UserError(
                f"There is no event type {quoted(unknown, 'or')}. Give {listed(EVENT_TYPES, 'or')}."
            )
        return cls(
            streams=[name for name in query.getlist("stream") if name],
            types=types,
            models=[name for name in query.getlist("model") if name],
            since=_whole_number(
                query.get("since"), range(10**19), "since must be the id of an event."
            ),
            heartbeat_s=_whole_number(
                query.get("heartbeat"),
                range(1, _LONGEST_HEARTBEAT_S + 1),
                f"heartbeat must be a whole number of seconds from 1 to {_LONGEST_HEARTBEAT_S}.",
            ),
            unknown_keys=[key for key in query if key not in _KEYS],
        )

    def notices(self, running: Mapping[str, Collection[str]]) -> Iterator[Notice]:
        """`running` has the names of each stream's models.

        None of these is refused: a stream or a model may start later, and released clients may
        send keys of their own. Those clients skip an event of a type that they do not know.
        """
        now = round(time.time(), 4)
        if self.unknown_keys:
            message = (
                f"The feed ignores {quoted(self.unknown_keys)} in the query. "
                f"Use {listed(_KEYS, 'or')}."
            )
            yield Notice(about="query", message=message, time=now)
        if absent := [name for name in self.streams if name not in running]:
            message = (
                f"There is no stream {quoted(absent, 'or')} yet. The server has {quoted(running)}. "
                "Check the name, or stay connected until it starts."
            )
            yield Notice(about="stream", message=message, time=now)
        models = [model for name in self.streams or running for model in running.get(name, ())]
        if absent := [name for name in self.models if name not in models]:
            message = (
                f"No model {quoted(absent, 'or')} is running yet. The streams that you follow run "
                f"{quoted(models)}. Check the name, or stay connected until it starts."
            )
            yield Notice(about="model", message=message, time=now)
