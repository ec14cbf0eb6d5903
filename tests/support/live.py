"""A real service inside the test process, with its events gathered in a list."""

import asyncio
import json
import threading

from eegaffect.devices.options import SourceOptions
from eegaffect.inference.registry import ModelRegistry
from eegaffect.runtime.service import Service
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.sources import make_source
from support.processes import wait_for


class Live:
    def __init__(self):
        self.service, self.events, self._seen = Service(ModelRegistry()), [], 0
        subscribed = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._gather(subscribed)])
        self._thread.start()
        subscribed.wait()

    async def _gather(self, subscribed):
        subscription, stop = self.service.hub.subscribe(), asyncio.Event()
        loop = asyncio.get_running_loop()
        self._stop = lambda: loop.call_soon_threadsafe(stop.set)

        async def gather():
            while True:
                self.events.append(json.loads(await subscription.next()))

        task = asyncio.create_task(gather())
        subscribed.set()
        await stop.wait()
        self.service.hub.unsubscribe(subscription)
        task.cancel()

    def add(self, source, models=("band-index",), speed=1.0, **source_options):
        made = (
            make_source(source, SourceOptions.from_dict(source_options), speed)
            if isinstance(source, str)
            else source
        )
        return self.service.add(StreamSpec(made, models))

    def until(self, condition):
        """The events since the last call, up to the first that meets the condition."""
        start = self._seen

        def found():
            while self._seen < len(self.events):
                self._seen += 1
                if condition(self.events[self._seen - 1]):
                    return True
            return False

        try:
            wait_for(found, 60)
        except AssertionError:
            raise AssertionError(f"never came; the last were {self.events[-4:]}") from None
        return self.events[start : self._seen]

    def close(self):
        self.service.close()
        self._stop()
        self._thread.join()
