"""Many clients on one server, one of which never reads."""

import asyncio
import json
import socket

import psutil
from websockets.asyncio.client import connect

from support.limited_server import limited
from support.processes import http
from support.signals import eeg, write_csv

SECONDS = 300
PREDICTIONS = 4 * SECONDS - 12


def test_a_client_that_never_reads_costs_the_others_nothing(tmp_path):
    write_csv(tmp_path / "a.csv", eeg(SECONDS))

    async def follow(feed):
        return [json.loads(await feed.recv())["seq"] for _ in range(PREDICTIONS)]

    async def run(server, api):
        url, options = (
            f"ws://{server.address}/v1/events?type=prediction",
            {"proxy": None, "ping_interval": None},
        )
        link, (host, port) = socket.socket(), server.address.split(":")
        # Shrunk after connecting, the buffer would drop packets, and TCP would back off.
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        link.connect((host, int(port)))
        deaf = await connect(f"{url},signal,features", sock=link, max_queue=1, **options)
        feeds = [await connect(url, **options) for _ in range(100)]
        memory = []
        for _ in range(3):
            api.post("/v1/streams", json={"source": "a.csv", "speed": 60, "models": ["band-index"]})
            for seen in await asyncio.gather(*map(follow, feeds)):
                assert seen == list(range(PREDICTIONS))
            memory.append(psutil.Process(server.popen.pid).memory_info().rss)
            api.delete("/v1/streams/a")
        while (event := json.loads(await deaf.recv()))["type"] != "gap":
            pass
        for feed in (deaf, *feeds):
            feed.transport.abort()
        return memory, event

    # On a busy computer the rounds can outlast the time that a client has to start reading.
    with limited("--allow-dir", tmp_path, STALL_S=600) as server, http(server) as api:
        memory, gap = asyncio.run(run(server, api))
    print([round(size / 1e6, 1) for size in memory], gap)
    assert gap["missed"] > 3000
    # Had the deaf client's events been kept, each round would add over 5 MB.
    assert memory[2] - memory[1] < 4e6
