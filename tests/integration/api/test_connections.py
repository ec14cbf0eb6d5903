"""Clients that stay silent, trickle, or never read must cost the others nothing."""

import asyncio
import contextlib
import json
import resource
import socket
import ssl
import time

import httpx
import psutil
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from support.limited_server import limited
from support.processes import http, is_prediction, subscribe, until, wait_for

TOKEN = "correct-horse-battery"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
REQUEST_S, STALL_S = 1, 3
SHORT = {"REQUEST_S": REQUEST_S, "STALL_S": STALL_S, "PING_S": 0.5}
HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
HELLO = {"version": 1, "session": "a long id", "name": "desk", "rate": 128}
HELLO |= {"channels": ["F3", "F4", "P3", "P4"]}


@pytest.fixture(scope="module", autouse=True)
def room_for_sockets():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@pytest.fixture(scope="module")
def server():
    """It has short deadlines, and a soft limit that it must raise to take 256 clients."""
    with limited(descriptors=(128, 512), **SHORT) as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def metrics(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {
        ".".join([s.name.removeprefix("eegaffect_"), *s.labels.values()]): s.value
        for family in families
        for s in family.samples
    }


def dropped(api, reason):
    return metrics(api)[f"connections_dropped_total.{reason}"]


def dial(server, first=b"", window=None):
    link = socket.socket()
    if window:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
    host, port = server.address.split(":")
    link.settimeout(30)
    link.connect((host, int(port)))
    link.sendall(first)
    return link


def upgrade(path, extra=""):
    return (
        f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        f"Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n{extra}\r\n"
    ).encode()


def read_to_end(link):
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while part := link.recv(65536):
            received += part
    return received


async def crowd_in(server, count, reconnect, opened):
    """Keep `count` sockets open that send nothing."""

    async def one():
        while True:
            with contextlib.suppress(ConnectionError):
                reader, writer = await asyncio.open_connection(*address)
                opened.append(None)
                with contextlib.closing(writer):
                    await reader.read()
            if not reconnect:
                return

    address = server.address.split(":")
    await asyncio.gather(*(one() for _ in range(count)))


@pytest.fixture(scope="module")
def crowded():
    """It has the deadlines that users get."""
    options = ("sim", "--model", "band-index")
    with limited(*options, descriptors=(1024, 1024), token=TOKEN) as running:
        yield running


@pytest.mark.parametrize("reconnect", [False, True])
def test_more_silent_sockets_than_descriptors(crowded, reconnect):
    def ask_for_health():
        start = time.monotonic()
        with dial(crowded, HEALTH) as link:
            assert link.recv(4096).startswith(b"HTTP/1.1 200")
        return time.monotonic() - start

    def join_and_record():
        with crowded.feed(f"token={TOKEN}&type=prediction") as newcomer:
            last = until(newcomer, is_prediction)[-1]["seq"]
        with http(crowded, headers=BEARER) as api:
            assert api.put("/v1/streams/sim/recording").is_success
        return last

    async def run():
        opened, waits, descriptors = [], [], []
        crowd = asyncio.create_task(crowd_in(crowded, 1100, reconnect, opened))
        while len(opened) < 1100:
            await asyncio.sleep(0.02)
        while len(waits) < 3 or (reconnect and len(opened) < 1800):
            waits.append(await asyncio.to_thread(ask_for_health))
            descriptors.append(psutil.Process(crowded.popen.pid).num_fds())
            await asyncio.sleep(0.1)
        last = await asyncio.to_thread(join_and_record)
        crowd.cancel()
        return max(waits), max(descriptors), last

    with crowded.feed(f"token={TOKEN}") as feed, http(crowded, headers=BEARER) as api:
        seen = until(feed, is_prediction)
        before = dropped(api, "displaced")
        wait, descriptors, last = asyncio.run(run())
        seen += until(feed, lambda event: is_prediction(event) and event["seq"] > last)
        displaced, found = dropped(api, "displaced") - before, metrics(api)
        api.delete("/v1/streams/sim/recording")
    lines = crowded.log.splitlines()
    print(f"/healthz {wait:.2f} s, {descriptors} descriptors, {displaced} displaced", lines)
    numbers = [event["seq"] for event in seen if is_prediction(event)]
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
    assert all(event["type"] != "gap" for event in seen)
    assert found["samples_lost_total.sim"] == 0
    assert wait < 25
    assert found["connections_limit"] == 768
    assert descriptors < 900
    assert displaced >= 1100 - 768
    assert len(lines) < 20
    assert "Dropped connections" in crowded.log


@pytest.mark.parametrize("first", [b"", HEALTH], ids=["first", "kept-alive"])
def test_trickled_headers_do_not_put_off_the_deadline(server, first):
    with http(server) as api:
        before = dropped(api, "slow_request")
    with dial(server, first + HEALTH[:-2] + b"X: ") as link, pytest.raises(ConnectionError):  # noqa: PT012
        for _ in range(200):
            link.sendall(b"x")
            time.sleep(0.05)
    with http(server) as api:
        assert dropped(api, "slow_request") > before


def test_a_body_that_never_ends(server):
    head = b"POST /v1/streams HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"
    with dial(server, head) as link:
        head, _, body = read_to_end(link).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 408")
    assert "did not arrive in time" in json.loads(body)["detail"]


def test_a_client_that_never_reads_its_responses(server):
    many = b"GET /v1/events/schema HTTP/1.1\r\nHost: localhost\r\n\r\n" * 60
    with http(server) as api:
        before = dropped(api, "not_reading")
        with dial(server, many, window=4096) as link:
            wait_for(lambda: dropped(api, "not_reading") > before, 30)
            assert read_to_end(link).count(b"HTTP/1.1 200") < 60


def test_deaf_clients_give_up_their_slots_and_a_quiet_one_keeps_its(server, stack):
    api = stack.enter_context(http(server))
    quiet = stack.enter_context(server.feed(""))
    before = dropped(api, "not_reading")
    for _ in range(255):
        stack.enter_context(dial(server, upgrade("/v1/events")))
    wait_for(lambda: dropped(api, "not_reading") - before == 255, 30)
    wait_for(lambda: metrics(api)["clients"] == 1)
    assert quiet.ping().wait(30)
    assert metrics(api)["connections_limit"] == 384


def test_no_client_is_blamed_for_a_pause_of_the_server(server, stack):
    quiet = stack.enter_context(server.feed(""))
    process = psutil.Process(server.popen.pid)
    assert quiet.ping().wait(30)
    process.suspend()
    time.sleep(STALL_S + 0.5)
    process.resume()
    time.sleep(0.3)
    assert quiet.ping().wait(30)


def test_a_client_that_reads_slowly_and_answers_no_ping_gets_its_gap(server, stack):
    api = stack.enter_context(http(server))
    link = stack.enter_context(dial(server, upgrade("/v1/events?type=signal,features"), 4096))
    before = metrics(api)["events_dropped_total"]
    api.post("/v1/streams", json={"source": "sim", "speed": 100, "models": ["band-index"]})
    stack.callback(api.delete, "/v1/streams/sim")
    end = time.monotonic() + 2 * STALL_S
    while time.monotonic() < end or metrics(api)["events_dropped_total"] == before:
        assert link.recv(4096)
        time.sleep(0.1)
    tail = b""
    while b"You read more slowly" not in tail:
        part = link.recv(65536)
        assert part
        tail = tail[-100:] + part


def test_malformed_handshakes_leave_no_traceback(server):
    for extra in (
        "Content-Length: 5\r\n",
        "Transfer-Encoding: chunked\r\n",
        f"X: {'x' * 9000}\r\n",
    ):
        with dial(server, upgrade("/v1/events", extra)) as link:
            assert not read_to_end(link).startswith(b"HTTP/1.1 101")
    assert "Traceback" not in server.log


def test_a_full_server_keeps_room_for_requests(stack):
    server = stack.enter_context(limited(descriptors=(64, 64)))
    api, push = stack.enter_context(http(server)), f"ws://{server.address}/v1/push"
    for _ in range(60):  # they never say hello, so the feed's clients displace them
        stack.enter_context(dial(server, upgrade("/v1/push")))
    feeds = [stack.enter_context(subscribe(server.address)) for _ in range(45)]
    with pytest.raises(InvalidStatus) as refused:
        subscribe(server.address).recv(0)
    assert refused.value.response.status_code == 429
    assert "limit of 45 WebSockets" in json.loads(refused.value.response.body)["detail"]
    with connect(push, proxy=None) as sender:
        sender.send(json.dumps(HELLO))
        with pytest.raises(ConnectionClosed, match="1013"):
            sender.recv(30)
    found = metrics(api)
    assert (found["clients"], found["websockets_refused_total"]) == (45, 2)
    assert found["connections_dropped_total.displaced"] > 0
    feeds.pop().close()
    wait_for(lambda: metrics(api)["clients"] == 44)
    with connect(push, proxy=None) as sender:
        sender.send(json.dumps(HELLO))
        assert json.loads(sender.recv(60))["type"] == "ready"


def test_tls_handshakes_have_the_deadline_and_the_cap(tmp_path, stack):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    pem = tmp_path / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    server = stack.enter_context(limited("--tls-cert", pem, descriptors=(64, 64), **SHORT))
    url = f"https://{server.address}"
    api = stack.enter_context(httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=30))
    assert (health := api.get("/healthz")).is_success
    assert not health.extensions["network_stream"].get_extra_info("socket").session.has_ticket
    silent = [stack.enter_context(dial(server, b"\x16\x03"[: n % 3])) for n in range(80)]
    for first in (b"", upgrade("/v1/events")):
        silent.append(trust.wrap_socket(dial(server), server_hostname="127.0.0.1"))
        stack.enter_context(silent[-1]).sendall(first)
    with dial(server, HEALTH) as plain:
        assert b"200" not in read_to_end(plain)
    wait_for(lambda: dropped(api, "not_reading") == 1, 30)
    assert [read_to_end(link) for link in silent[:81]] == [b""] * 81
    assert dropped(api, "displaced") > 0
    assert dropped(api, "displaced") + dropped(api, "slow_request") >= 81
    wait_for(lambda: metrics(api)["connections"] == 1, 30)
    with dial(server):
        assert server.interrupt() == 0
    assert "Traceback" not in server.log
