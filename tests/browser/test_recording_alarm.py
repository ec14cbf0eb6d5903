"""A recording that fails or would be cut short, as the API and the dashboard show it."""

# ruff: noqa: F811 (imported fixtures are named again as arguments)

import pytest
from playwright.sync_api import expect

from eegaffect.formats import open_recording
from support.browser import chromium, tab  # noqa: F401
from support.disks import files_limited_to, linux_only
from support.processes import http, serving, wait_for

pytestmark = linux_only

NAME = "<b>desk"
STREAM = f"/v1/streams/{NAME}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("recordings")


@pytest.fixture(scope="module")
def server(folder):
    with serving("--record", folder, "--model", "band-index") as running:
        yield running


@pytest.fixture
def api(server, folder):
    """With one stream, which is being recorded."""
    with http(server) as client:
        client.post("/v1/streams", json={"source": "sim", "name": NAME, "speed": 2})
        wait_for(lambda: any(file.stat().st_size > 20_000 for file in folder.iterdir()))
        yield client
        client.delete(STREAM)
    for file in folder.iterdir():
        file.unlink()


def alarms(api):
    return api.get(STREAM).json()["alarms"]


def test_a_full_disk_is_an_alarm_until_recording_starts_again(tab, server, api, folder):
    page, [file] = tab.visit(server), folder.iterdir()
    assert api.get("/healthz").json()["recording"] == "ok"
    with files_limited_to(20_000, server):
        [alarm] = wait_for(lambda: alarms(api))
    assert alarm["kind"] == "recording"
    assert f"safe in {file.name}" in alarm["message"]
    assert len(open_recording(file).read()) >= 128
    assert api.get("/healthz").json()["recording"] == "failing"
    server.expect(f"{NAME}: the recording has stopped")

    bar = page.get_by_role("alert").filter(has_text=f"{NAME} is not being recorded")
    expect(bar).to_contain_text(file.name)
    wait_for(lambda: file.name in api.get(STREAM).json()["status"]["reason"])
    expect(page.locator("#detail")).not_to_contain_text(file.name)
    page.get_by_role("link", name="Streams").click()
    bar.get_by_role("button", name="Record again").click()
    expect(bar).to_be_hidden()
    assert api.get(STREAM).json()["recording"] not in (None, file.name)
    assert api.get("/healthz").json()["recording"] == "ok"


def test_no_empty_file_is_left_or_called_safe(server, api, folder):
    [file] = folder.iterdir()
    with files_limited_to(0, server):
        before = wait_for(lambda: alarms(api))
        refused = api.put(f"{STREAM}/recording")
    assert refused.status_code == 400
    assert "Cannot record in" in refused.json()["detail"]
    assert alarms(api) == before

    with files_limited_to(500, server):  # room for the file's header, and for no sample
        api.put(f"{STREAM}/recording").raise_for_status()
        [alarm] = wait_for(lambda: alarms(api))
    assert alarm["message"].endswith("nothing was saved")
    assert [*folder.iterdir()] == [file]
    assert api.delete(f"{STREAM}/recording").json()["alarms"] == []


def test_stopping_a_source_that_is_being_recorded_asks_first(tab, server, api, folder):
    page, [file] = tab.visit(server), folder.iterdir()
    question = page.get_by_role("dialog", name="Stop the source and its recording?")
    page.get_by_role("button", name="Stop source").click()
    expect(question).to_contain_text(file.name)
    page.keyboard.press("Enter")
    expect(question).to_be_hidden()
    assert api.get(STREAM).json()["recording"] == file.name

    page.get_by_role("button", name="Stop source").click()
    question.get_by_role("button", name="Stop both").click()
    expect(page.get_by_role("heading", name="No stream yet")).to_be_visible()
    assert len(open_recording(file).read()) >= 128
