"""Finding and choosing the model of someone who calibrated earlier."""

import shutil

import pytest
from playwright.sync_api import expect

from support.dashboard import MARKUP, NUMBER, button
from support.people import add_person

LONG = "w" * 40


@pytest.fixture(autouse=True)
def people(home):
    add_person(home, "zoë b", description=MARKUP)
    add_person(home, LONG, like="eegmat-cyton")
    (home / "people/begun").mkdir()
    yield
    shutil.rmtree(home / "people")


def running(api):
    return [model["id"] for model in api.get("/v1/streams/sim").json()["models"]]


def expect_to_fit_a_phone(page):
    page.set_viewport_size({"width": 320, "height": 700})
    for box in page.locator("dialog[open], dialog[open] .options").all():
        assert box.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_person_is_chosen_for_a_new_stream(tab, server, api):
    page = tab.visit(server)
    button(page, "Add source").click()
    choice = page.get_by_label("Personal model")
    expect(choice.get_by_role("option", name="begun (no usable model)")).to_be_disabled()
    choice.select_option(label="zoë b")
    expect_to_fit_a_phone(page)
    page.get_by_role("textbox", name="Source").fill("sim")
    button(page, "Start").click()
    expect(page.locator("#grounds")).to_contain_text("Personal")
    assert running(api) == ["person:zoë b"]


def test_a_person_is_chosen_for_a_running_stream(watch, tab, api, home):
    tab.on_error("status of 404")
    page = watch(models=["band-index"], speed=8)
    expect(page.locator("#arousal")).to_have_text(NUMBER)
    button(page, "Choose models").click()
    dialog = page.get_by_role("dialog")
    expect(dialog.locator(".option").first).to_contain_text(MARKUP)
    for name, why in ((LONG, "this headset lacks"), ("begun", "There is no personal model")):
        expect(page.get_by_role("checkbox", name=name)).to_be_disabled()
        expect(dialog.locator(".option", has_text=name)).to_contain_text(why)
    expect_to_fit_a_phone(page)
    page.get_by_role("checkbox", name="zoë b").check()
    button(page, "Apply").click()
    expect(page.locator("#arousal-card")).to_contain_text("Personal")
    assert running(api) == ["band-index", "person:zoë b"]

    button(page, "Choose models").click()
    expect(page.get_by_role("checkbox", name="zoë b")).to_be_checked()
    shutil.rmtree(home / "people/zoë b")
    button(page, "Apply").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Nothing is stored about 'zoë b'")
    expect(page.locator("img[src=x]")).to_have_count(0)
