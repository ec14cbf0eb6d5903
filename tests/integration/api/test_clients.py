"""What an app is built on: the feed's filters and notices, polling, and the two clients."""

import asyncio
import contextlib
import json
import os
import runpy
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.server import serve

import eegaffect
from eegaffect.events import event_schema
from support import ROOT
from support.cluster import Link
from support.outlets import outlet, push, unique
from support.processes import PATIENCE_S, http, in_state, is_prediction, serving, until, wait_for
from support.signals import EPOC, eeg

TOKEN = "s3cret+/="
BEARER = {"Authorization": f"Bearer {TOKEN}"}
ONE_MODEL = {"streams": ["sim"], "types": ["prediction"], "models": ["band-index"]}


@pytest.fixture(scope="module")
def server():
    models = "--model", "band-index", "--model", "activation"
    with serving("sim", *models, "--speed", 10, "--token", TOKEN) as running:
        yield running


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("EEGAFFECT_TOKEN", TOKEN)


@pytest.fixture
def api(server):
    with http(server, headers=BEARER) as client:
        yield client


@pytest.fixture
def feed(server):
    return lambda query: server.feed(f"{httpx.QueryParams(token=TOKEN)}&{query}")


def no_clients(api):
    return "\neegaffect_clients 0.0\n" in api.get("/metrics").text


def consecutive(events):
    return [event.seq - events[0].seq for event in events] == list(range(len(events)))


def test_only_the_chosen_models_predictions_come(feed):
    with feed("model=activation") as chosen:
        events = until(chosen, is_prediction) + until(chosen, is_prediction)
    assert {event["model"] for event in events if is_prediction(event)} == {"activation"}
    assert {"stream", "status", "quality"} <= {event["type"] for event in events}
    assert "notice" not in {event["type"] for event in events}
    with feed("model=activation&model=band-index&type=prediction&since=0") as both:
        events = until(both, lambda event: event["model"] == "activation" and event["seq"] == 1)
    assert {event["model"] for event in events} == {"activation", "band-index"}


@pytest.mark.parametrize(
    ("query", "about", "words"),
    [
        ("types=", "query", "ignores 'types' in the query. Use stream, type,"),
        ("stream=smi&type=marker", "stream", "no stream 'smi' yet. The server has 'sim'."),
        ("model=band_index", "model", "run 'band-index' and 'activation'."),
    ],
)
def test_a_likely_mistake_is_said_first(feed, query, about, words):
    with feed(query) as mistaken:
        notice = json.loads(mistaken.recv(PATIENCE_S))
    assert (notice["type"], notice["about"]) == ("notice", about)
    assert words in notice["message"]


def test_a_stream_that_starts_later_is_waited_for_and_its_notice_only_logged(server, api, caplog):
    async def run():
        events = eegaffect.subscribe(server.address, streams=["late"], types=["stream"])
        async with contextlib.aclosing(events):
            first = asyncio.ensure_future(anext(events))
            await asyncio.to_thread(wait_for, lambda: "no stream 'late' yet" in caplog.text)
            api.post("/v1/streams", json={"source": "sim", "name": "late"}).raise_for_status()
            return await first

    event = asyncio.run(run())
    api.delete("/v1/streams/late")
    assert (event.type, event.stream) == ("stream", "late")


def test_a_quiet_feed_sends_heartbeats_on_request(feed, api):
    with feed("type=gap&heartbeat=1") as quiet:
        assert json.loads(quiet.recv(PATIENCE_S)) == {"type": "heartbeat"}
    with pytest.raises(InvalidStatus, match="400"), feed("heartbeat=0"):
        pass
    assert "from 1 to 60" in api.get("/v1/events?heartbeat=x").json()["detail"]
    assert api.get("/v1/events").status_code == 426


def test_polling_gives_the_feeds_prediction_and_never_a_stale_one(api, feed):
    name = unique()
    sender, samples, path = outlet(name, EPOC), eeg(20), f"/v1/streams/{name}"
    api.post("/v1/streams", json={"source": f"lsl:{name}"}).raise_for_status()

    def latest(query="?model=band-index"):
        return api.get(f"{path}/predictions{query}").json()

    assert (latest()["predictions"], list(latest()["withheld"])) == ([], ["band-index"])
    with feed(f"stream={name}&model=band-index&since=0") as events:
        pieces = iter(samples.reshape(-1, 32, len(EPOC)))
        [polled] = wait_for(lambda: push(sender, next(pieces)) or latest()["predictions"])
        assert until(events, lambda event: event.get("id") == polled["id"])[-1] == polled

        push(sender, 0 * samples[:512])
        until(events, in_state("poor-signal"))
        answer = latest("")
    assert answer["predictions"] == []
    assert answer["state"] in ("poor-signal", "stalled")
    assert answer["withheld"].keys() == {"band-index", "activation"}
    assert all(answer["withheld"].values())
    assert "It has 'band-index' and 'activation'" in latest("?model=bandindex")["detail"]
    assert "Use ?model=NAME" in latest("?models=band-index")["detail"]
    api.delete(path)
    assert "The server has 'sim'" in latest()["detail"]


def test_the_token_comes_from_the_environment_unless_one_is_given(server, api):
    events = eegaffect.subscribe(server.address, **ONE_MODEL)
    assert {event.model for event in islice(events, 5)} == {"band-index"}
    events.close()
    assert next(events, None) is None
    wait_for(lambda: no_clients(api))
    with pytest.raises(eegaffect.UserError, match=r"\(401\): The token .* or EEGAFFECT_TOKEN"):
        next(eegaffect.subscribe(server.address, token="wrong"))


def test_awaiting_resumes_after_a_lost_link_and_after_a_timeout(server):
    async def run(link):
        feed = eegaffect.subscribe(link.address, **ONE_MODEL)
        events = [await anext(feed)]
        link.drop()
        events += [await anext(feed) for _ in range(30)]
        link.cut()
        with contextlib.suppress(TimeoutError):
            while True:  # a blocked loop would never time out
                events.append(await asyncio.wait_for(anext(feed), 0.3))
        link.mend()
        events += [await anext(feed) for _ in range(30)]
        await feed.aclose()
        return events, await anext(feed, None)

    with contextlib.closing(Link(server.address)) as link:
        events, after_closing = asyncio.run(run(link))
    assert consecutive(events)
    assert after_closing is None


@pytest.mark.parametrize("ending", ["cancel", "break", "close"])
def test_awaiting_leaves_no_connection_or_task(server, api, ending):
    async def read(started):
        feed = eegaffect.subscribe(server.address)
        async for _ in feed:
            started.set()
            if ending == "break":
                break
            if ending == "close":
                feed.close()

    async def run():
        reader = asyncio.create_task(read(started := asyncio.Event()))
        await started.wait()
        if ending == "cancel":
            reader.cancel()
        await asyncio.wait([reader])
        assert reader.cancelled() if ending == "cancel" else not reader.exception()
        await asyncio.to_thread(wait_for, lambda: no_clients(api), 20)
        await asyncio.to_thread(wait_for, lambda: len(asyncio.all_tasks(loop)) == 1, 20)

    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        runner.run(run())


def test_awaiting_raises_what_blocking_does(server):
    async def first(address, **options):
        return await anext(eegaffect.subscribe(address, **options))

    with pytest.raises(eegaffect.UserError, match="no event type 'predictions'"):
        asyncio.run(first(server.address, types=["predictions"]))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(eegaffect.UserError, match="No server answers"):
            asyncio.run(first(f"127.0.0.1:{unused.getsockname()[1]}"))


@pytest.mark.parametrize("awaited", [False, True])
def test_another_task_can_end_a_waiting_loop_but_not_share_it(server, api, awaited):
    async def read(feed):
        return [event async for event in feed]

    async def run():
        quiet = eegaffect.subscribe(server.address, types=["gap"], streams=None)
        await asyncio.to_thread(wait_for, lambda: no_clients(api))
        reader = asyncio.create_task(read(quiet))
        await asyncio.to_thread(wait_for, lambda: not no_clients(api))
        with pytest.raises(eegaffect.UserError, match="Another loop"):
            await read(quiet)
        await quiet.aclose() if awaited else quiet.close()
        assert await asyncio.wait_for(reader, PATIENCE_S) == []
        await asyncio.to_thread(wait_for, lambda: no_clients(api))

    asyncio.run(run())


def test_another_thread_can_end_a_waiting_loop(server, api):
    quiet = eegaffect.subscribe(server.address, types=["gap"])
    wait_for(lambda: no_clients(api))
    with ThreadPoolExecutor() as pool:
        reader = pool.submit(list, quiet)
        wait_for(lambda: not no_clients(api))
        quiet.close()
        assert reader.result(PATIENCE_S) == []


def test_a_feed_can_be_read_again_once_its_server_is_there_and_survives_new_values(caplog):
    def later_release(client):
        for state in ("paused", "paused", "live"):
            client.send(json.dumps({"type": "status", "stream": "s", "t": 0, "state": state}))

    async def read(feed):
        return [event async for event in feed]

    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{port.getsockname()[1]}"
        blocking, awaited = (eegaffect.subscribe(address, reconnect=False) for _ in range(2))
        readers = (lambda: list(blocking), lambda: asyncio.run(read(awaited)))
        for reader in readers:
            with pytest.raises(eegaffect.UserError, match="No server answers"):
                reader()
        port.listen()
        with serve(later_release, sock=port) as later:
            threading.Thread(target=later.serve_forever).start()
            for reader in readers:
                gap, again, known = reader()
                assert (gap.type, gap.missed, again, known.state) == ("gap", 1, gap, "live")
                assert reader() == []
    assert caplog.text.count("status event with the value 'paused'") == len(readers)


def node():
    if not (program := shutil.which("node")):
        pytest.skip("install Node to test the JavaScript client in it")
    return [program, "--experimental-websocket"]  # Node 20 needs the flag


@pytest.mark.parametrize("example", ["subscribe_async.py", "subscribe.js"])
def test_the_examples(server, example):
    program = node() if example.endswith(".js") else [sys.executable]
    command = [*program, ROOT / "examples" / example, server.address]
    lines = subprocess.check_output(command, text=True, timeout=PATIENCE_S).splitlines()
    assert [" s  arousal " in line for line in lines] == [True] * 20


def test_node_is_told_why_it_was_refused(server):
    command = [*node(), ROOT / "examples/subscribe.js", server.address]
    wrong = os.environ | {"EEGAFFECT_TOKEN": "wrong"}
    result = subprocess.run(command, env=wrong, capture_output=True, text=True, timeout=PATIENCE_S)
    assert "(401): The token is missing or wrong" in result.stderr


def test_the_types_are_current_and_served_without_a_token(server):
    typescript = runpy.run_path(str(ROOT / ".ci/event_types.py"))["typescript"]
    with http(server) as anyone:
        served = anyone.get("/client/events.d.ts").text.replace("\r\n", "\n")
        assert "export function subscribe" in anyone.get("/client/eegaffect.d.ts").text
    assert served == typescript(event_schema()), "run `make schema`"
    assert '  change?: "lower" | "unchanged" | "higher" | null;\n' in served
