"""Print the first predictions of one model, in asyncio: python subscribe_async.py [ADDRESS]."""

import asyncio
import sys

import eegaffect


async def main(server: str) -> None:
    remaining = 20
    async for event in eegaffect.subscribe(server, types=["prediction"], models=["band-index"]):
        if event.type == "prediction" and event.arousal:
            print(f"{event.t:7.2f} s  arousal {event.arousal.smoothed:.2f}")
            if not (remaining := remaining - 1):
                break


asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8765"))
