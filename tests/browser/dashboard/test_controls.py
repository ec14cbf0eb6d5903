"""What the dashboard's buttons, dialogs and links do."""

import re

from playwright.sync_api import expect

from support.dashboard import MARKUP, NETWORK, button, expect_to_move


def test_a_baseline_is_saved_and_given_to_another_stream(watch, folder):
    page = watch("one-dead.csv", models=["band-index"], speed=8, name="../left seat")
    with page.expect_download() as download:
        button(page, "Save baseline").click()  # which waits until it is enabled
    assert download.value.suggested_filename == "left-seat-baseline.xdf"
    expect(page.locator("#guide")).to_contain_text("--baseline-from left-seat-baseline.xdf")
    download.value.save_as(folder / "saved.xdf")

    button(page, "Add source").click()
    page.get_by_role("radio", name="one-dead.csv").check()
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Baseline file").fill("saved.xdf")
    button(page, "Start").click()
    expect(page.locator("#baseline")).to_have_text("From a file")
    expect(page.locator("#guide")).to_contain_text("The baseline comes from a file")


def test_a_source_is_started_and_stopped(tab, server, api):
    to_send = "name => new FormData(document.querySelector('#source-dialog form')).get(name)"
    tab.on_error("status of 404")
    page = tab.visit(server)
    button(page, "Find a headset or file").click()
    page.get_by_role("textbox", name="Source").fill("brainflow:muse-2")
    page.get_by_label("Serial number").fill("Muse-1A2B")
    expect(page.get_by_label("MAC address")).to_be_visible()
    assert page.evaluate(to_send, "serial_number") == "Muse-1A2B"
    page.get_by_role("textbox", name="Source").fill("absent.edf")
    expect(page.get_by_label("Serial number")).to_be_hidden()
    assert page.evaluate(to_send, "serial_number") is None
    button(page, "Start").click()
    expect(page.get_by_role("alert")).to_contain_text("There is no 'absent.edf'")

    page.get_by_role("radio", name="one-dead.csv").check()
    page.get_by_text("Options").click()
    page.get_by_label("Name", exact=True).fill("left seat")
    page.get_by_label("Speed").fill("2")
    button(page, "Start").click()
    expect(page.locator("#stream-name")).to_have_text("left seat")
    assert page.url.endswith("#stream=left%20seat")

    button(page, "Stop source").click()
    expect(page.get_by_role("heading", name="No stream yet")).to_be_visible()
    assert api.get("/v1/streams").json() == []
    button(page, "Start the simulator").click()
    expect(page.locator("#grounds")).to_contain_text(NETWORK)


def test_models_baseline_and_recording_are_controlled(watch, api):
    page = watch(speed=8)
    expect(page.locator("#baseline")).to_have_text("100%")
    button(page, "Retake baseline").click()
    expect(page.locator("#baseline")).not_to_have_text("100%")
    expect(page.locator("#markers")).to_contain_text("baseline")

    button(page, "Choose models").click()
    expect(page.get_by_role("checkbox", name="eegmat-cyton")).to_be_disabled()
    page.get_by_role("checkbox", name=NETWORK).uncheck()
    page.get_by_role("checkbox", name="band-index").check()
    button(page, "Apply").click()
    expect(page.locator(".model strong")).to_have_text(["band-index"])
    expect(page.locator("#grounds")).to_contain_text("Heuristic")

    button(page, "Record").click()
    expect(page.locator("#notes")).to_contain_text("Recording to")
    expect(page.locator("#notes")).to_contain_text(api.get("/v1/streams/sim").json()["recording"])
    button(page, "Stop recording").click()
    expect(button(page, "Record")).to_be_visible()
    assert api.get("/v1/streams/sim").json()["recording"] is None


def test_names_and_markers_stay_text(watch):
    page = watch(name=MARKUP, speed=1)
    expect(page.locator("#stream-name")).to_have_text(MARKUP)
    page.get_by_label("Marker label").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#markers")).to_contain_text(MARKUP)
    page.get_by_role("link", name="Streams").click()
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("#eeg")).to_have_accessible_name("Scrolling EEG from 14 electrodes.")
    expect(page).to_have_title(f"{MARKUP} · eegaffect")
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_the_overview_leads_to_one_stream_and_asks_for_its_signal_alone(tab, server, api):
    for seat in range(1, 13):
        body = {"source": f"sim:{seat}", "name": f"seat {seat}", "models": ["band-index"]}
        api.post("/v1/streams", json=body).raise_for_status()
    page = tab.visit(server)
    expect(page.locator(".tile h2")).to_have_text([f"seat {seat}" for seat in range(1, 13)])
    expect_to_move(page, ".tile dd >> nth=0")
    api.delete("/v1/streams/seat 1")
    page.get_by_role("searchbox").fill("seat 1")
    expect(page.locator(".tile:visible")).to_have_count(3)
    assert len(tab.sockets) == 1

    page.get_by_role("link", name="seat 12").press("Enter")
    expect(page.locator("#eeg")).to_have_accessible_name(re.compile("Scrolling"))
    assert "stream=seat+12&type=signal" in tab.sockets[1].url
    page.reload()
    expect(page.locator("#stream-name")).to_have_text("seat 12")


def test_the_theme_follows_the_system_until_it_is_switched(tab, server):
    page = tab.visit(server)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    button(page, "Switch between light and dark").click()
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "light")
