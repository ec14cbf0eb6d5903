"""The dashboard, in real Chromium against one real server that these files share.

The `tab` fixture also fails any test whose page logs an error or reaches another origin.
"""

# ruff: noqa: F811 (imported fixtures are named again as arguments)

import json
import os
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from support.browser import chromium, tab  # noqa: F401
from support.dashboard import (
    NETWORK,
)
from support.processes import http, serving, wait_for
from support.signals import EPOC, eeg, write_csv


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    signal = eeg(120)
    signal[:, EPOC.index("T7")] = 0
    write_csv(folder / "one-dead.csv", signal)
    signal[10 * 128 :, :10] = 0
    write_csv(folder / "slipped-off.csv", signal)
    return folder


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def server(folder, home):
    environment = os.environ | {"EEGAFFECT_HOME": str(home)}
    with serving("--allow-dir", folder, env=environment) as running:
        yield running


@pytest.fixture
def api(server):
    with http(server) as client:
        yield client
        for stream in client.get("/v1/streams").json():
            client.delete(f"/v1/streams/{quote(stream['stream'])}")


@pytest.fixture
def watch(tab, server, api):
    """Start a stream, and open the page on it."""

    def start(source="sim", models=(NETWORK,), speed=4, **settings):
        body = {"source": source, "models": models, "speed": speed, **settings}
        api.post("/v1/streams", json=body).raise_for_status()
        return tab.visit(server)

    return start


@pytest.fixture
def scripted(tab, server, api):
    """A page whose feed the test writes, for what a healthy server does not send on demand."""
    api.post("/v1/streams", json={"source": "sim", "models": [NETWORK]})
    wait_for(lambda: api.get("/v1/streams/sim").json()["models"])
    feeds = []
    tab.page.route_web_socket(re.compile("since="), lambda feed: feeds.append(feed))
    nothing = {"models": [], "markers": [], "markers_dropped": 0}
    tab.page.route("**/history", lambda route: route.fulfill(json=nothing))
    page = tab.visit(server)
    expect(page.locator("#grounds")).to_be_visible()

    def send(kind, t, **fields):
        feeds[0].send(json.dumps({"type": kind, "stream": "sim", "t": t, "novel": 1, **fields}))

    return page, send
