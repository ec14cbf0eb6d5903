"""Each TLS client asks the operating system whom to trust, through real handshakes.

The system's store is a stand-in for the macOS Keychain: an authority that truststore knows and
Python's own default does not.
"""

import asyncio
import contextlib
import ssl
import threading
from types import SimpleNamespace

import pytest
import trustme
import truststore
from websockets.sync.server import serve

import eegaffect
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.remote.bus import Bus
from eegaffect.remote.sender import Destination, Sender
from eegaffect.sources import make_source
from eegaffect.tls import client_context
from support.cluster import Broker
from support.cortex import CLIENT_ID, SECRET, Cortex
from support.processes import wait_for


@pytest.fixture
def keychain(monkeypatch):
    """The files of the authorities in it."""
    files = []

    class SystemContext(truststore.SSLContext):
        def __init__(self, protocol):
            super().__init__(protocol)
            for file in files:
                self.load_verify_locations(file)

    monkeypatch.setattr(truststore, "SSLContext", SystemContext)
    return files


@pytest.fixture
def issued(tmp_path):
    authority, files = (
        trustme.CA(),
        SimpleNamespace(ca=tmp_path / "ca.pem", cert=tmp_path / "cert.pem"),
    )
    authority.cert_pem.write_to_path(files.ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(files.cert)
    return files


@pytest.fixture
def server(issued):
    """Takes any WebSocket, notes its path, and hangs up."""
    context, paths = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(issued.cert)
    with serve(lambda ws: paths.append(ws.request.path), "127.0.0.1", 0, ssl=context) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield SimpleNamespace(port=listener.socket.getsockname()[1], paths=paths)


def read_feed(server, host="127.0.0.1", **options):
    return list(eegaffect.subscribe(f"wss://{host}:{server.port}", reconnect=False, **options))


def run_until(work, condition):
    async def run():
        task = asyncio.create_task(work)
        await asyncio.to_thread(wait_for, lambda: condition() or task.done())
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(run())


def test_subscribe(server, issued, keychain):
    with pytest.raises(UserError, match=r"certificate of 127\.0\.0\.1 could not be verified"):
        read_feed(server)
    assert not server.paths
    keychain.append(issued.ca)
    read_feed(server)
    assert wait_for(lambda: server.paths)[0].startswith("/v1/events")


def test_a_trusted_certificate_must_still_be_for_that_host(server, issued, keychain):
    keychain.append(issued.ca)
    with pytest.raises(UserError, match="certificate of localhost could not be verified"):
        read_feed(server, "localhost")


def test_an_authority_that_is_given_replaces_the_systems(server, issued, keychain, tmp_path):
    keychain.append(issued.ca)
    trustme.CA().cert_pem.write_to_path(other := tmp_path / "other.pem")
    with pytest.raises(UserError, match="could not be verified"):
        read_feed(server, ssl_context=client_context(other))


def test_push(server, issued, keychain):
    keychain.append(issued.ca)
    sender = Sender(make_source("sim"), Destination([f"wss://127.0.0.1:{server.port}"]))
    run_until(sender.run(), lambda: server.paths)
    assert server.paths[0] == "/v1/push"


def test_cortex(keychain, monkeypatch, tmp_path):
    monkeypatch.setenv("EMOTIV_CLIENT_ID", CLIENT_ID)
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", SECRET)
    with contextlib.closing(Cortex(tmp_path)) as cortex:
        keychain.append(cortex.ca_file)
        source = make_source("cortex", SourceOptions.from_dict({"cortex_url": cortex.url}))
        source.headsets()
        source.release()
    assert cortex.calls == ["queryHeadsets"]


def test_the_bus(issued, keychain, live, caplog):
    caplog.set_level("INFO")
    keychain.append(issued.ca)
    broker = Broker()
    try:
        broker.start("--tls", "--tlscert", issued.cert, "--tlskey", issued.cert)
        bus = Bus(f"tls://127.0.0.1:{broker.port}", live.service, "a")
        run_until(bus.run(), lambda: "the bus" in caplog.text.lower())
    finally:
        broker.kill()
    assert "Joined the bus" in caplog.text
