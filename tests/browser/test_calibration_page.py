"""The calibration page, in real Chromium against a real server and a simulated person."""

# ruff: noqa: F811 (imported fixtures are named again as arguments)

import contextlib
import json
import os
import re
import struct
import wave
import zlib
from itertools import pairwise
from statistics import mean

import pytest
from playwright.sync_api import TimeoutError as PageTimeout
from playwright.sync_api import expect

from eegaffect.events import DIMENSIONS
from eegaffect.formats.datasets.manifest import read_rows
from support.browser import chromium, tab  # noqa: F401
from support.processes import Process, http, is_prediction, serving, until, wait_for

PAGE = "/dashboard/calibrate.html"
SITTING = "/v1/streams/sim/calibration"
MOODS = 6
SETTLED_S = 5
FITTING_MS = 300_000  # The fit shares the processor with a stream at 20 times its speed.

# Notes each sound that really starts, with the instruction then on screen.
EAVESDROP = """
window.heard = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  heard.push([document.querySelector("h1").textContent, this.frequency.value]);
  window.audio = this.context;
  start.call(this, when);
};
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@contextlib.contextmanager
def calibrating(*options, speed, port=0):
    """With one cheap model running, since all that fit would hold a sped-up stream back."""
    arguments = "sim", "--speed", speed, "--port", port, "--no-browser", *options
    with Process("calibrate", *arguments, env=os.environ) as server, http(server) as api:
        wait_for(lambda: [stream for stream in api.get("/v1/streams").json() if stream["channels"]])
        api.put("/v1/streams/sim/models", json={"models": ["band-index"]}).raise_for_status()
        yield server


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(page, name):
    """Press Enter, once the button that it should stand for is ready."""
    expect(page.get_by_role("button", name=name, exact=True)).to_be_enabled()
    page.keyboard.press("Enter")


def at(page, step, timeout=None):
    expect(page.locator("#step")).to_have_attribute("data-step", step, timeout=timeout)


def run_trial(page):
    """Start the trial, and again for as long as it is spoiled."""

    def is_over():
        step = page.locator("#step").get_attribute("data-step")
        if step == "ready":  # the page may move on before the click, and take the button away
            with contextlib.suppress(PageTimeout):
                page.get_by_role("button", name="Start the trial", exact=True).click(timeout=2000)
        return step == "rating"

    wait_for(is_over)


def is_mood(event):
    return event["type"] == "marker" and event["label"] == "simulated mood"


def drain(feed):
    events = []
    with contextlib.suppress(TimeoutError):
        while True:
            events.append(json.loads(feed.recv(0)))
    return events


def tunes(page):
    """The sounds so far, as (instruction, notes)."""
    heard = []
    for title, hertz in page.evaluate("() => heard"):
        if not heard or heard[-1][0] != title:
            heard.append((title, []))
        heard[-1][1].append(hertz)
    return heard


def agreement(events):
    """For each whole mood and dimension, whether the prediction was on the side of the rating."""
    moods = [event for event in events if is_mood(event)]
    personal = [e for e in events if is_prediction(e) and e["model"] == "personal"]
    agreed = {dimension: [] for dimension in DIMENSIONS}
    for mood, following in pairwise(moods):
        during = [p for p in personal if mood["t"] + SETTLED_S <= p["t"] <= following["t"]]
        for dimension, rating in mood["ratings"].items():
            value = mean(prediction[dimension]["value"] for prediction in during)
            agreed[dimension].append((value > 0.5) == (rating > 5))
    return agreed


def test_a_whole_sitting_ends_in_predictions_that_follow_the_person(tab, home):
    tab.page.add_init_script(EAVESDROP)
    with calibrating("--person", "Ada", speed=20) as server, server.feed("type=marker") as markers:
        page = tab.visit(server, server.expect(rf"{PAGE}\S+")[0])
        expect(page.get_by_label("Your name")).to_have_value("ada")
        for words in (
            "about 15 minutes",
            "eegaffect forget ada",
            "no medical device",
            "roughly 77%",
        ):
            expect(page.locator("#step")).to_contain_text(words)
        press(page, "Begin")
        expect(page.locator("[data-electrode]")).to_have_count(14)
        press(page, "Continue")
        press(page, "Start the check")

        expect(page.locator("h1")).to_have_text("The check passed")
        titles, notes = zip(*tunes(page), strict=True)
        assert titles == (*("Keep your eyes open", "Close your eyes") * 2, "The check passed")
        assert notes[:2] == notes[2:4]
        assert len(set(map(tuple, notes))) == 3
        assert page.evaluate("() => audio.state") == "running"
        press(page, "Go to the trials")

        given = []
        for number in range(1, 25):
            expect(page.locator("h1")).to_have_text(f"Trial {number} of 24")
            drain(markers)
            run_trial(page)
            *_, mood = filter(is_mood, [*until(markers, is_mood), *drain(markers)])
            expect(page.locator("input:checked")).to_have_count(0)
            given.append([round(mood["ratings"][dimension]) for dimension in DIMENSIONS])
            for dimension, rating in zip(DIMENSIONS, given[-1], strict=True):
                page.locator(f'input[name="{dimension}"][value="{rating}"]').check()
            press(page, "Save and go on")

        with server.feed("type=marker,prediction") as feed:
            at(page, "result", FITTING_MS)
            expect(page.locator(".verdict .badge")).to_have_text(["Beats chance"] * 3)
            expect(page.locator("#step")).to_contain_text("This person was simulated")
            expect(page.locator("#step")).to_contain_text("eegaffect serve SOURCE --person ada")
            until(feed, lambda e: is_prediction(e) and e["model"] == "personal")
            until(feed, lambda e: e.get("model") == "personal" and e["baseline"] == 1)
            events = [event for _ in range(MOODS + 1) for event in until(feed, is_mood)]
        for dimension, agreed in agreement(events).items():
            assert sum(agreed) >= MOODS - 1, (dimension, agreed)
        trials = read_rows(home / "people/ada/manifest.csv")[1:]
        assert [[row.valence, row.arousal, row.dominance] for row in trials] == given
        assert len(tunes(page)[-1][1]) >= 24  # the soft sound at the end of each trial

        page.get_by_role("link", name="See it live").click()
        expect(page.locator("#grounds")).to_contain_text(
            re.compile("personal.*Simulated|Simulated.*personal")
        )
        for dimension in DIMENSIONS:
            expect(page.locator(f"#{dimension}")).to_have_text(re.compile(r"[01]\.\d\d"))
        page.get_by_role("link", name="Calibrate").click()
        at(page, "result")
        page.goto("about:blank")  # before the server goes


def write_png(path, width, height):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress((b"\0" + b"\x30\x80\xb0" * width) * height))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b""))


def write_wav(path):
    with wave.open(str(path), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))


def reach_the_trials(page):
    press(page, "Continue")
    at(page, "alpha-intro")
    press(page, "Skip")
    at(page, "ready")


def start_long_trials(api):
    """So that none ends by itself while a test is looking at it."""
    api.post(SITTING, json={"trials": 6, "trial_s": 120}).raise_for_status()


def test_pausing_skipping_reloading_and_a_restart_with_pictures(tab, tmp_path):
    tab.on_error("net::ERR_", "WebSocket connection to", "status of 400", "status of 404")
    (tmp_path / "media").mkdir()
    write_png(tmp_path / "media/sea.png", 64, 48)
    options = "--media", tmp_path / "media"
    with calibrating(*options, speed=20) as server, http(server) as api:
        start_long_trials(api)
        page, port = tab.visit(server, PAGE), server.address.rpartition(":")[2]
        reach_the_trials(page)
        expect(page.locator("#prompt")).to_have_text("A picture is coming.")
        expect(page.get_by_role("button", name="Pause")).to_be_hidden()
        press(page, "Start the trial")
        expect(page.locator("img.stimulus")).to_have_js_property("naturalWidth", 64)
        press(page, "Pause")
        at(page, "ready")
        press(page, "Skip")
        expect(page.locator("h1")).to_have_text("Trial 1 of 5")

        press(page, "Start the trial")
        at(page, "trial")
        page.goto("about:blank")
        wait_for(lambda: api.get(SITTING).json()["phase"] == "ready")
        api.post(f"{SITTING}/actions", json={"action": "continue"})  # as if the tab had crashed
        tab.visit(server, PAGE)
        expect(page.locator("#notice")).to_contain_text("out of sight")
        at(page, "ready")

        run_trial(page)
        page.reload()
        at(page, "rating")
        page.set_viewport_size({"width": 320, "height": 700})
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 320
        page.keyboard.type("28")
        page.keyboard.press("Enter")  # too soon: one scale is still open
        page.keyboard.press("ArrowRight")
        chosen = page.evaluate("() => [...new FormData(document.forms[0]).values()]")
        assert chosen == ["2", "8", "2"]
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("Trial 2 of 5")
    expect(page.locator("#notice")).to_contain_text("The server cannot be reached")

    with calibrating(*options, speed=20, port=port):
        at(page, "welcome")
        enter(page, "Begin")
        expect(page.locator("#lead")).to_contain_text("1 trial done, 4 to go")
        press(page, "Stop for now")
        enter(page, "Resume or start again")
        at(page, "welcome")
        page.locator("h1").click()  # which leaves no control with the focus
        enter(page, "Begin")
        reach_the_trials(page)
        for ratings in ("825", "285", "825"):
            run_trial(page)
            page.keyboard.type(ratings)
            page.keyboard.press("Enter")
            at(page, "ready")
        press(page, "Finish now")
        press(page, "Fit the model")
        at(page, "result", FITTING_MS)
        arousal = page.locator('.verdict[data-dimension="arousal"]')
        expect(arousal).to_contain_text("Not served")
        expect(page.locator("#lead")).to_contain_text("It is not running")
        expect(page.locator(".suggestion")).to_contain_text("Do more trials")
        arousal.get_by_role("button", name="Serve it anyway").click()
        expect(arousal).to_contain_text("Served, as you asked")
        expect(page.locator("#lead")).to_contain_text("Its baseline is the rest")
        page.keyboard.press("Enter")
        expect(page.locator("#stream-name")).to_have_text("sim")
        page.goto("about:blank")


def test_a_sound_plays_only_in_its_trial_and_a_broken_file_is_named(tab, tmp_path):
    (tmp_path / "media").mkdir()
    write_wav(tmp_path / "media/hush.wav")
    with calibrating("--media", tmp_path / "media", speed=20) as server, http(server) as api:
        start_long_trials(api)
        page = tab.visit(server, PAGE)
        reach_the_trials(page)
        press(page, "Start the trial")
        expect(page.locator("audio")).to_have_js_property("paused", False)
        player = page.locator("audio").element_handle()
        page.keyboard.press("Escape")
        at(page, "ready")
        assert player.evaluate("audio => audio.paused")

        (tmp_path / "media/hush.wav").write_text("no sound")
        press(page, "Skip")
        expect(page.locator("#body")).to_contain_text("cannot open that trial's file")
        expect(page.get_by_role("button", name="Start the trial")).to_be_disabled()
        page.goto("about:blank")


def test_a_stream_is_picked_and_a_bad_name_explained_behind_a_token(tab):
    tab.on_error("status of 400")
    token = "open-sesame-0123456789"
    with serving("sim:1", "sim:2", "--token", token, env=os.environ) as server:
        page = tab.visit(server, f"{PAGE}#token={token}&trials=8")
        page.get_by_role("link", name="sim-2").click()
        expect(page.locator("#step")).to_contain_text("8 short trials")
        expect(page.locator("#outlook")).to_contain_text("even a perfect score could be luck")
        page.get_by_label("Your name").fill("what?")
        press(page, "Begin")
        expect(page.locator("#error")).to_contain_text("cannot name a person")
        page.get_by_label("Your name").fill("Grace")
        page.keyboard.press("Enter")
        at(page, "fit")
        assert page.url.endswith("#trials=8&stream=sim-2&person=Grace")
        page.goto("about:blank")
