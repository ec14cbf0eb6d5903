"""What the dashboard shows of a stream: its values, their grounds, and what is wrong."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from eegaffect.events import DIMENSIONS
from eegaffect.inference.shipped import SHIPPED
from eegaffect.montage.presets import HEADSETS
from support.dashboard import (
    MARKUP,
    NETWORK,
    NUMBER,
    button,
    expect_no_prediction,
    expect_to_move,
    expect_to_repaint,
)
from support.processes import wait_for
from support.signals import eeg, write_csv


def opacity_on_plane(page, valence, arousal):
    """Of the pixel at these values. The plane leaves 20 px for its axes, and 26 px at each edge."""
    return page.locator("#plane").evaluate(
        """(canvas, [valence, arousal]) => {
            const span = Math.min(canvas.width, canvas.height) - 20 - 2 * 26;
            const [x, y] = [20 + 26 + valence * span, 26 + (1 - arousal) * span];
            return canvas.getContext("2d").getImageData(x, y, 1, 1).data[3] / 255;
        }""",
        [valence, arousal],
    )


def test_values_and_pictures_move(watch):
    page = watch(models=[NETWORK, "sim-r2g-st-bilstm"])
    expect(page.locator("#state")).to_have_text("Live")
    for dimension in ("valence", "arousal", "dominance"):
        expect_to_move(page, f"#{dimension}")
    expect(page.locator("#gauge-truth")).to_be_visible()
    expect(page.locator("#latency")).to_contain_text("ms")
    expect(page.locator("#regions")).to_contain_text("Occipital")
    expect(page.locator("#plv")).to_have_accessible_name(re.compile(r"\w+ with \w+"))
    expect(page.locator("#power")).to_have_accessible_name(re.compile(r"alpha at \w+"))
    for canvas in page.locator("canvas[role=img]").all():
        expect_to_repaint(canvas)


def test_what_a_model_rests_on_stays_in_view(watch):
    page = watch(models=["band-index", NETWORK, "eegmat-epoc"], speed=8)
    grounds = page.locator("#grounds")
    expect(grounds.locator("strong")).to_have_text(["band-index", "eegmat-epoc", NETWORK])
    page.locator(".model", has_text="eegmat-epoc").click()
    expect(page.locator("#model-about")).to_contain_text("Arousal: balanced accuracy")
    expect(grounds).to_contain_text(
        re.compile(r"Trained.*arousal\s0\.\d\d to 0\.\d\d vs chance\s0\.50; beat it in \d of 5")
    )
    expect(page.locator("#arousal")).to_have_text(NUMBER)
    expect(page.locator("#valence")).to_have_text("–")
    expect(page.locator("#valence-remark")).to_have_text("not in this model")

    page.get_by_role("radio", name="eegmat-epoc").press("ArrowUp")
    expect(grounds).to_contain_text(re.compile(f"Simulated{NETWORK}.*on simulated data"))
    expect(page.locator("#valence")).to_have_text(NUMBER)
    page.locator("#bands").scroll_into_view_if_needed()
    expect(page.locator("#stream-name")).not_to_be_in_viewport()
    expect(grounds).to_be_in_viewport()


def test_the_best_model_of_each_dimension_is_shown_together(watch):
    page = watch("one-dead.csv", models=[NETWORK, "band-index", "eegmat-epoc"], speed=8)
    valence, arousal, dominance = (page.locator(f"#{name}-card") for name in DIMENSIONS)
    expect(page.locator("#grounds")).to_contain_text("Trainedeegmat-epoc")
    expect(valence).to_contain_text(re.compile("band-indexHeuristic.* your baseline"))
    expect(arousal).to_contain_text(re.compile("eegmat-epocTrained.* your baseline"))
    expect(page.locator("#plane")).to_have_accessible_name(re.compile(r"valence .* and arousal"))
    expect(dominance).to_contain_text("Only a model that learnt from the simulator gives dominance")
    expect(dominance.get_by_role("link", name="calibrate a personal model")).to_have_attribute(
        "href", "/dashboard/calibrate.html#stream=one-dead"
    )

    page.locator(".model", has_text="eegmat-epoc").click()
    expect(valence).to_contain_text("band-index gives valence.")
    valence.get_by_role("button", name="Show the best of each").click()
    expect(page.get_by_role("radio", name="Best of each")).to_be_checked()
    expect(valence).to_contain_text("Heuristic")
    page.get_by_role("link", name="Streams").click()
    tile = page.locator(".tile", has_text="one-dead")  # those of past streams last until a redraw
    expect(tile).to_contain_text(re.compile("band-index.*eegmat-epoc"))


def test_a_missing_dimension_says_how_to_get_it(watch, folder):
    page = watch("one-dead.csv", models=["eegmat-epoc"], speed=1)
    valence = page.locator("#valence-card")
    expect(valence).to_contain_text("band-index gives valence, but it is not running.")
    button(page, "Add it").click()
    expect(page.get_by_role("checkbox", name="band-index")).to_be_enabled()
    page.keyboard.press("Escape")
    button(page, "Stop source").click()
    expect(page.get_by_role("heading", name="No stream yet")).to_be_visible()

    central = {"left": ["C3"], "right": ["C4"]}
    changes = {"name": "central", "electrodes": ["C3", "C4"], "pools": central}
    card = shutil.copytree(SHIPPED / "band-index", folder / "central") / "card.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | changes | {"withheld": ["valence"]}))
    write_csv(folder / "unicorn.csv", eeg(60, HEADSETS["unicorn"]), HEADSETS["unicorn"])
    watch("unicorn.csv", models=["central"], speed=1)
    expect(valence).to_contain_text(
        "This headset lacks the left frontal and right frontal electrodes that band-index needs."
    )


def test_the_baseline_is_guided_and_its_problems_are_announced(scripted, api):
    page, send = scripted
    guide, timer = page.locator("#guide"), page.get_by_role("timer")

    def baseline(t, seconds, problems=()):
        state = "gathering" if seconds < 30 else "ready"
        progress = {"seconds": seconds, "remaining_s": 30 - seconds}
        send("baseline", t, state=state, origin="stream", problems=problems, **progress)

    send("stream", **api.get("/v1/streams/sim").json() | {"t": 60, "simulated": False})
    send("status", 60, state="live", reason="", withheld={}, lost=0)
    baseline(60, 12)
    expect(guide).to_contain_text("Sit still, with your eyes open")
    expect(timer).to_have_text("18 s left")
    expect(button(page, "Save baseline")).to_be_disabled()
    baseline(62, 12)
    expect(guide).to_contain_text("Baseline paused")
    baseline(63, 13)
    expect(guide).to_contain_text("Sit still")
    expect(timer).to_have_text("17 s left")

    problems = [{"kind": "unsteady", "message": MARKUP}]
    baseline(80, 30, problems)
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)
    button(page, "Dismiss").click()
    expect(guide).to_be_hidden()
    baseline(81, 0)
    baseline(111, 30, problems)  # a dismissal holds for one baseline only
    with page.expect_response("**/v1/streams/sim/baseline") as retake:
        button(page, "Take it again").click()
    assert retake.value.request.method == "POST"
    assert retake.value.ok


def test_two_models_make_one_dot_with_their_changes_and_controls(scripted, api):
    page, send = scripted
    info = api.get("/v1/streams/sim").json()
    passed = {"control": "steady", "data": "rest", "people": 9, "passed": True, "summary": "Still."}
    failed = passed | {"control": "gain", "passed": False, "summary": MARKUP}
    fast = info["models"][0] | {"name": "fast", "evidence": "trained", "step_s": 30, "controls": []}
    slow = fast | {"name": "slow", "step_s": 60, "caution": MARKUP, "controls": [passed, failed]}
    primary = {"valence": "fast", "arousal": "slow", "dominance": None}
    send("stream", **info | {"t": 60, "models": [fast, slow], "primary": primary})
    send("status", 60, state="live", reason="", withheld={}, lost=0)
    for model, value, change in (("slow", 0.1, "lower"), ("fast", 0.9, "higher")):
        score = {"value": value, "smoothed": value, "change": change, "resting_range": [0.25, 0.75]}
        send("prediction", 60, model=model, interpolated=[], valence=score, arousal=score)

    expect(page.locator("#valence-card")).to_contain_text("0.90Higher than your baseline")
    expect(page.locator("#arousal-card")).to_contain_text("0.10Lower than your baseline")
    expect(page.locator("#arousal-card")).to_contain_text(f"Caution: {MARKUP}")
    scale, band = (page.locator(f"#valence-card .{n}").bounding_box() for n in ("scale", "band"))
    assert band["x"] == pytest.approx(scale["x"] + scale["width"] / 4, abs=1)
    assert band["width"] == pytest.approx(scale["width"] / 2, abs=1)
    wait_for(lambda: opacity_on_plane(page, 0.9, 0.1) == 1)  # the dot
    assert opacity_on_plane(page, 0.1, 0.9) == 0
    assert 0 < opacity_on_plane(page, 0.5, 0.9) < opacity_on_plane(page, 0.5, 0.5)  # the bands

    score |= {"change": "unchanged", "resting_range": [0, 1]}
    send("prediction", 61, model="fast", interpolated=[], valence=score)
    expect(page.locator("#valence-card")).to_contain_text("No change can be told")
    expect(page.locator("#valence-card .band")).to_be_hidden()

    expect(page.locator("#grounds p").first).to_contain_text("No control was run")
    button(page, "Failed 1 of 2 controls").click()
    results = page.get_by_role("dialog").get_by_role("listitem")
    expect(results).to_contain_text([MARKUP])
    expect(results).to_have_count(1)
    page.get_by_text("1 passed").click()
    expect(results).to_contain_text([MARKUP, "Still."])


def test_a_dead_electrode_is_shown_and_named(watch):
    page = watch("one-dead.csv")
    expect(page.locator('[data-electrode="T7"]')).to_have_attribute("data-quality", "flat")
    expect(page.locator('[data-electrode="O1"]')).to_have_attribute("data-quality", "good")
    expect(page.locator("#sensors")).to_contain_text("T7 (above the left ear) is flat. Check")
    expect(page.locator("#estimated")).to_contain_text("T7")


def test_a_withheld_prediction_shows_its_reason_and_no_number(watch):
    page = watch("slipped-off.csv")
    expect(page.locator("#state")).to_have_text("Poor signal")
    expect(page.locator("#reason")).to_contain_text("are flat")
    expect_no_prediction(page, "withheld", "are flat")
    expect(page.locator("#guide")).to_contain_text("Baseline paused: poor signal")


def test_nothing_overflows_a_phone(watch):
    page = watch(name="w" * 100, models=[NETWORK, "sim-r2g-st-bilstm"])
    page.get_by_label("Marker label").fill("m" * 500)
    page.keyboard.press("Enter")
    expect(page.locator("#regions")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 844})
    parts = ("dimensions", "sensors", "affect", "record")
    tops = [page.locator(f"#{part}").bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    for view in ("", "overview"):
        page.evaluate("view => { location.hash = view }", view)
        expect(page.locator(f"#{view or 'detail'}")).to_be_visible()
        for width in (390, 320):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("() => document.documentElement.scrollWidth") <= width


def test_odd_events_are_taken_in_stride(scripted, api):
    page, send = scripted
    send("status", 60, state="live", reason="", withheld={}, lost=0)
    send("invention", 0)
    send("marker", 60, label="trial 1", ratings={"dominance": 9}, scale=[1, 9])
    send("marker", 61, label="coughed")
    expect(page.locator("#markers")).to_contain_text("coughed")
    expect(page.locator("#gauge-truth")).to_be_visible()
    send("marker", 62, label="rest")
    send("marker", 59, label="late", ratings={"dominance": 1}, scale=[1, 9])
    expect(page.locator("#markers li")).to_contain_text(["rest", "coughed", "trial 1", "late"])
    expect(page.locator("#gauge-truth")).to_be_visible()  # the rest is still to come
    send("quality", 62, channels={"T7": "flat"})
    expect(page.locator("#gauge-truth")).to_be_hidden()
    send("status", 62, state="live", reason="there is hum", withheld={}, lost=0)
    expect(page.locator("#reason")).to_have_text("Check T7. There is hum.")

    score = {"value": 0.9, "smoothed": 0.8, "label": "high"}
    scores = dict.fromkeys(("valence", "arousal", "dominance"), score)
    send("prediction", 62, model=NETWORK, baseline=1, interpolated=[], **scores)
    expect_no_prediction(page, "stale", "No prediction for")

    send("quality", 1, channels={"T7": "good"})  # time has gone backwards
    expect(page.locator("#markers")).to_be_empty()
    api.delete("/v1/streams/sim")
    send("gap", 0, missed=5, reason="")  # which swallowed the removal
    expect(page.get_by_role("heading", name="No stream yet")).to_be_visible()
