"""The JavaScript client, imported by a page of another origin."""

import contextlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from support import ROOT
from support.browser import PATIENCE_MS, chromium  # noqa: F401
from support.cluster import Link
from support.processes import Process, serving

TOKEN = "s3cret+/="
FOLLOW = """async ([from, options]) => {
  const { subscribe } = await import(`http://${from}/client/eegaffect.js`);
  Object.assign(window, { events: [], states: [], said: [] });
  window.feed = subscribe({
    ...options,
    onEvent: (event) => events.push(event),
    onConnection: (online) => states.push(online),
    onNotice: ({ message }) => said.push(message),
    onError: ({ message }) => said.push(message),
  });
}"""


@pytest.fixture(scope="module")
def origin():
    handler = partial(SimpleHTTPRequestHandler, directory=ROOT / "examples")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever).start()
        yield f"http://127.0.0.1:{site.server_port}"
        site.shutdown()


@pytest.fixture(scope="module")
def options(origin):
    return "--model", "band-index", "--speed", 4, "--allow-origin", origin, "--token", TOKEN


@pytest.fixture(scope="module")
def server(options):
    with serving("sim", *options) as running:
        yield running


@pytest.fixture
def page(chromium, origin):  # noqa: F811
    with chromium.new_page() as opened:
        errors = []
        opened.on("pageerror", errors.append)
        opened.set_default_timeout(PATIENCE_MS)
        opened.goto(origin)
        yield opened
        assert not errors


def test_nothing_is_lost_or_repeated_when_the_link_drops_or_goes_silent(page, server):
    with contextlib.closing(Link(server.address)) as link:
        wanted = {"server": link.address, "types": ["prediction"], "token": TOKEN, "heartbeat": 1}
        page.evaluate(FOLLOW, [server.address, wanted])
        page.wait_for_function("events.length")
        link.drop()
        page.wait_for_function("states.length === 3")
        link.cut()
        page.wait_for_function("states.length === 4")
        before = page.evaluate("events.length")
        link.mend()
        page.wait_for_function(f"events.length > {before + 40}")
        page.evaluate("feed.close()")
    numbers = page.evaluate("events.map((event) => event.seq)")
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
    assert page.evaluate("states") == [True, False, True, False, True]


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ({"token": "wrong"}, "(401): The token is missing or wrong"),
        ({"token": TOKEN, "types": ["predictions"]}, "no event type 'predictions'"),
        ({"token": TOKEN, "streams": ["smi"]}, "no stream 'smi' yet"),
        ({"token": TOKEN, "models": ["bandindex"]}, "No model 'bandindex'"),
    ],
)
def test_a_mistake_is_explained(page, server, wanted, words):
    page.evaluate(FOLLOW, [server.address, wanted])
    assert words in page.wait_for_function("said[0]").json_value()


def test_a_token_function_is_warned_of_once_and_asked_until_it_is_right(page, server):
    warnings = []
    page.on("console", lambda line: line.type == "warning" and warnings.append(line.text))
    page.evaluate(
        """async ([server, right]) => {
          const { subscribe } = await import(`http://${server}/client/eegaffect.js`);
          const tokens = [right, "wrong", "wrong"];
          subscribe({ server, token: () => tokens.pop(), onEvent: () => (window.came = true) });
        }""",
        [server.address, TOKEN],
    )
    page.wait_for_function("window.came")
    assert len(warnings) == 1
    assert "(401): The token is missing or wrong" in warnings[0]


def test_the_example_and_a_client_survive_a_restart(page, origin, options):
    with serving("sim", *options) as first:
        address = first.address
        page.goto(f"{origin}/browser.html?server={address}#token={TOKEN}")
        expect(page.locator("#about")).to_contain_text("on heuristic evidence")
        assert page.evaluate("document.querySelector('#arousal').value") > 0
        page.evaluate(FOLLOW, [address, {"token": TOKEN, "types": ["prediction"]}])
        page.wait_for_function("events.length")
    expect(page.locator("#about")).to_contain_text("Not connected")
    page.evaluate("events.length = 0")
    with Process("serve", "sim:2", *options, "--port", address.split(":")[1]):
        expect(page.locator("#about")).to_contain_text("on heuristic evidence")
        page.wait_for_function("events.length > 1")
    gap, prediction = page.evaluate("events.slice(0, 2)")
    assert (gap["type"], gap["missed"]) == ("gap", None)
    assert (prediction["stream"], prediction["seq"]) == ("sim-2", 0)
