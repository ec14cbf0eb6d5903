"""Carry events from any thread to every subscriber, without letting one slow another."""

import asyncio
import contextlib
import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from eegaffect.errors import TooMany
from eegaffect.events import ON_REQUEST, Event, Gap, event_json

MAX_SUBSCRIBERS = 256
QUEUE_SIZE = 2048
"""Events waiting for one subscriber. Past it, that subscriber's oldest are dropped and counted."""
HISTORY_SIZE = 8192
"""Events kept for subscribers that reconnect."""

_FAIR_SHARE = 64
"""Events that one subscriber takes before the others get a turn."""

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """An event, serialised once for all subscribers."""

    id: int
    stream: str
    type: str
    text: str
    t: float
    remote: bool
    model: str = ""
    """Of a prediction."""


def _gap(missed: int | None, reason: str) -> str:
    return event_json(Gap(missed=missed, reason=reason, time=round(time.time(), 4)))


class Subscription:
    """Made and read on an event loop; filled from any thread under the hub's lock."""

    local_only = False

    def __init__(
        self,
        streams: Collection[str],
        types: Collection[str],
        lock: threading.Lock,
        models: Collection[str] = (),
    ) -> None:
        self.streams, self.types = frozenset(streams), frozenset(types)
        self._models = frozenset(models)
        self.backlog: deque[str] = deque()
        self.loop = asyncio.get_running_loop()
        self._lock = lock
        self._queue: deque[str] = deque(maxlen=QUEUE_SIZE)
        self._ready = asyncio.Event()
        self._asleep = False
        self._unreported = self._taken = 0

    def wants(self, stream: str, kind: str) -> bool:
        return kind == "gap" or (
            (kind in self.types if self.types else kind not in ON_REQUEST)
            and (not self.streams or stream in self.streams)
        )

    def of_chosen_models(self, messages: Iterable[Message]) -> Iterable[Message]:
        """Without the predictions of models that it did not ask for."""
        if not self._models:
            return messages
        return (m for m in messages if m.type != "prediction" or m.model in self._models)

    def offer(self, messages: Iterable[Message]) -> tuple[int, bool]:
        """Returns how many events were dropped to make room, and whether it needs waking."""
        if self._models:
            messages = self.of_chosen_models(messages)
        texts = [
            m.text
            for m in messages
            if self.wants(m.stream, m.type) and not (m.remote and self.local_only)
        ]
        dropped = max(0, len(self._queue) + len(texts) - QUEUE_SIZE)
        self._queue.extend(texts)
        self._unreported += dropped
        wake = self._asleep and bool(texts)
        self._asleep &= not wake
        return dropped, wake

    def wake(self) -> None:
        self._ready.set()

    def drain(self) -> list[str]:
        """Whatever is waiting now."""
        with self._lock:
            texts = list(self._queue)
            self._queue.clear()
        return texts

    async def next(self) -> str:
        self._taken += 1
        if not self._taken % _FAIR_SHARE:
            await asyncio.sleep(0)
        if self.backlog:
            return self.backlog.popleft()
        while True:
            with self._lock:
                if missed := self._unreported:
                    self._unreported = 0
                    return _gap(missed, "You read more slowly than events came.")
                if self._queue:
                    return self._queue.popleft()
                self._asleep = True
                self._ready.clear()
            await self._ready.wait()


def _wake(subscriptions: Iterable[Subscription]) -> None:
    for subscription in subscriptions:
        subscription.wake()


class _Burst:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub

    def __enter__(self) -> None:
        self._hub._bursting = threading.get_ident()

    def __exit__(self, *error: object) -> None:
        self._hub._bursting = None
        self._hub._wake_sleepers()


class Hub:
    """All of a hub's subscriptions belong to one event loop."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.subscriptions: list[Subscription] = []
        self.listeners: list[Callable[[Sequence[Event]], None]] = []
        """Called on the publishing thread, so they must not block: see `OutputQueue`."""
        self.listeners_want: frozenset[str] = frozenset()
        """The on-request types that a listener takes from every stream of this server."""
        self.dropped = 0
        self._on_request_subscriptions: list[Subscription] = []
        self._sleepers: list[Subscription] = []
        """Those with new events, who have yet to be woken."""
        self._bursting: int | None = None
        """The thread that is in a `burst`."""
        self._history: deque[Message] = deque(maxlen=HISTORY_SIZE)
        self._state: dict[str, dict[tuple[str, str], Message]] = {}
        self._models: dict[str, list[str]] = {}
        # Ids start at random, so that one from another server or an earlier run is known for that.
        self._first_id = self._last_id = 2**40 + secrets.randbelow(2**52)

    @property
    def clients(self) -> int:
        return sum(not subscription.local_only for subscription in self.subscriptions)

    def requested(self, stream: str) -> frozenset[str]:
        """The on-request types that somebody wants from this stream."""
        if not self._on_request_subscriptions:
            return frozenset()
        return frozenset(
            k for s in self._on_request_subscriptions for k in ON_REQUEST if s.wants(stream, k)
        )

    def publish(self, events: Sequence[Event], remote: bool = False) -> None:
        """`remote` events are another server's, whose own outputs have had them."""
        if not events:
            return
        now = round(time.time() * 1e4) / 1e4  # several times quicker than round(x, 4)
        with self.lock:
            messages = [self._to_message(event, now, remote) for event in events]
            for subscription in self.subscriptions:
                dropped, asleep = subscription.offer(messages)
                self.dropped += dropped
                if asleep:
                    self._sleepers.append(subscription)
        if self._bursting != threading.get_ident():
            self._wake_sleepers()
        for listener in () if remote else self.listeners:
            try:
                listener(events)
            except Exception:  # a listener's trouble is not the stream's
                log.exception("A listener of the hub failed.")

    def burst(self) -> contextlib.AbstractContextManager[None]:
        """Wake subscribers once, at the end, for all that this thread publishes meanwhile."""
        return _Burst(self)

    def _wake_sleepers(self) -> None:
        with self.lock:
            sleepers, self._sleepers = self._sleepers, []
        if sleepers:
            try:  # noqa: SIM105, as `suppress` costs three more calls in each tick
                sleepers[0].loop.call_soon_threadsafe(_wake, sleepers)
            except RuntimeError:  # their loop has just closed
                pass

    def _to_message(self, event: Event, now: float, remote: bool) -> Message:
        kind, stream = event.type, event.stream
        fields = vars(event)  # spares pydantic's __setattr__, which is written in Python
        fields["time"] = event.time or now
        if kind in ON_REQUEST or kind == "gap":
            return Message(0, stream, kind, event_json(event), event.t, remote)
        fields["id"] = self._last_id = self._last_id + 1
        model = fields["model"] if kind == "prediction" else ""
        message = Message(self._last_id, stream, kind, event_json(event), event.t, remote, model)
        self._history.append(message)
        self._remember(event, message)
        return message

    def _remember(self, event: Event, message: Message) -> None:
        """Keep the latest of each kind, but no prediction that has stopped being current."""
        state = self._state.setdefault(message.stream, {})
        if message.type in ("prediction", "quality"):
            state[message.type, message.model] = message
            return
        state[event.type, "rated" * bool(event.type == "marker" and event.ratings)] = message
        models = [model for kind, model in state if kind == "prediction"]
        if event.type == "status":
            stale = [m for m in models if event.state != "live" or m in event.withheld]
        elif event.type == "stream":
            running = self._models[event.stream] = [model.name for model in event.models]
            stale = [m for m in models if m not in running]
            if event.removed:
                del self._state[event.stream], self._models[event.stream]
        else:
            return
        for model in stale:
            del state["prediction", model]

    def last_t(self, stream: str) -> float:
        with self.lock:
            return max((message.t for message in self._state.get(stream, {}).values()), default=0)

    def running_models(self) -> dict[str, list[str]]:
        """The names of each stream's models, for the streams of other servers too."""
        with self.lock:
            return dict(self._models)

    def current_of(self, stream: str) -> list[Message]:
        with self.lock:
            return list(self._state.get(stream, {}).values())

    def current(self) -> list[Message]:
        with self.lock:
            return self._current()

    def _current(self) -> list[Message]:
        return sorted(message for state in self._state.values() for message in state.values())

    def subscribe(
        self,
        streams: Collection[str] = (),
        types: Collection[str] = (),
        since: int | None = None,
        models: Collection[str] = (),
    ) -> Subscription:
        """Starts with the current state or, given the id of an event, with all that came after."""
        subscription = Subscription(streams, types, self.lock, models)
        with self.lock:
            if self.clients >= MAX_SUBSCRIBERS:
                raise TooMany(f"The limit of {MAX_SUBSCRIBERS} clients is reached. Close one.")
            first = self._current() if since is None else self._catch_up(since, subscription)
            subscription.backlog.extend(
                m.text
                for m in subscription.of_chosen_models(first)
                if subscription.wants(m.stream, m.type)
            )
            self._set_subscriptions([*self.subscriptions, subscription])
        return subscription

    def _catch_up(self, since: int, subscription: Subscription) -> list[Message]:
        since = since or self._first_id
        forgotten = self._last_id - len(self._history)
        if forgotten <= since <= self._last_id:
            return [message for message in self._history if message.id > since]
        if self._first_id <= since < forgotten:
            gap = _gap(forgotten - since, "Those events are older than the server's history.")
        else:
            gap = _gap(None, "That id is from before a restart, or from another server.")
        subscription.backlog.append(gap)
        return [
            *(message for message in self._current() if message.id <= forgotten),
            *self._history,
        ]

    def attach(self, subscription: Subscription) -> None:
        with self.lock:
            self._set_subscriptions([*self.subscriptions, subscription])

    def unsubscribe(self, subscription: Subscription) -> None:
        with self.lock:
            self._set_subscriptions([s for s in self.subscriptions if s is not subscription])

    def _set_subscriptions(self, subscriptions: list[Subscription]) -> None:
        self.subscriptions = subscriptions
        self._on_request_subscriptions = [each for each in subscriptions if each.types & ON_REQUEST]
