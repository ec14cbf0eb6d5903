"""Carry events from any thread to every subscriber, without letting one slow another."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

from eegaffect.events import Event

QUEUE_SIZE = 2048
"""Events waiting for one subscriber. Past it, that subscriber's oldest are dropped and counted."""


class Message(NamedTuple):
    """An event, serialised once for all subscribers."""

    id: int
    stream: str
    type: str
    text: str


class Subscription:
    """Made and read on an event loop; filled from any thread."""

    def __init__(self, streams: Collection[str], types: Collection[str]) -> None:
        self._streams, self._types = frozenset(streams), frozenset(types)
        self._queue: deque[Message] = deque()
        self._lock = threading.Lock()
        self._loop = asyncio.get_running_loop()
        self._ready = asyncio.Event()
        self._asleep = False
        self.dropped = 0

    def wants(self, stream: str, kind: str) -> bool:
        return (not self._types or kind in self._types) and (
            not self._streams or stream in self._streams
        )

    def offer(self, messages: Iterable[Message]) -> None:
        with self._lock:
            self._queue.extend(m for m in messages if self.wants(m.stream, m.type))
            while len(self._queue) > QUEUE_SIZE:
                self._queue.popleft()
                self.dropped += 1
            if self._asleep and self._queue:
                self._asleep = False
                self._loop.call_soon_threadsafe(self._ready.set)

    async def next(self) -> str:
        while True:
            with self._lock:
                if self._queue:
                    return self._queue.popleft().text
                self._asleep = True
                self._ready.clear()
            await self._ready.wait()


class Hub:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._subscriptions: list[Subscription] = []
        self._statuses: dict[str, Message] = {}
        self._next_id = 0

    def publish(self, events: Iterable[Event]) -> None:
        now = round(time.time(), 4)
        with self._lock:
            messages = []
            for event in events:
                self._next_id += 1
                event.id, event.time = self._next_id, now
                message = Message(self._next_id, event.stream, event.type, event.model_dump_json())
                messages.append(message)
                if event.type == "status":
                    self._statuses[event.stream] = message
            for subscription in self._subscriptions:
                subscription.offer(messages)

    def subscribe(self, streams: Collection[str] = (), types: Collection[str] = ()) -> Subscription:
        """Starts with the current status of each stream."""
        subscription = Subscription(streams, types)
        with self._lock:
            subscription.offer(self._statuses.values())
            self._subscriptions.append(subscription)
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        with self._lock:
            self._subscriptions.remove(subscription)
