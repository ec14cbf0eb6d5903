"""What the dashboard's tests look for on the page."""

import re

from playwright.sync_api import expect

from support.processes import wait_for

NUMBER = re.compile(r"^[01]\.\d\d$")
NETWORK = "sim-fc-tfs-cgru"
MARKUP = '<img src=x onerror="document.title=1"> & <b>#1?'


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def expect_to_move(page, selector="#arousal"):
    value = page.locator(selector)
    expect(value).to_have_text(NUMBER)
    expect(value).not_to_have_text(value.inner_text())
    expect(value).to_have_text(NUMBER)


def expect_to_repaint(canvas):
    canvas.scroll_into_view_if_needed()
    first = canvas.evaluate("canvas => canvas.toDataURL()")
    wait_for(lambda: canvas.evaluate("canvas => canvas.toDataURL()") != first)


def expect_no_prediction(page, standing, reason):
    expect(page.locator("#veil")).to_contain_text(reason)
    expect(page.locator("#veil")).to_contain_text(f"Prediction {standing}")
    expect(page.locator("#veil")).to_be_visible()
    expect(page.locator("#arousal")).to_have_text("–")
    expect(page.locator("#gauge-value")).to_be_hidden()
    expect(page.locator(".model")).to_contain_text(standing.capitalize())
