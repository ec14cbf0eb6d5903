"""Reaching the server: with its token, and again after it restarts."""

import re

from playwright.sync_api import expect

from support.dashboard import (
    NETWORK,
    button,
    expect_no_prediction,
    expect_to_move,
    expect_to_repaint,
)
from support.processes import Process, http, serving


def test_a_restart_of_the_server_is_survived(tab):
    tab.on_error("net::ERR_CONNECTION", "WebSocket connection to")
    arguments = "sim", "--model", NETWORK, "--speed", 4
    with serving(*arguments) as first, http(first) as api:
        page, port = tab.visit(first), first.address.rpartition(":")[2]
        expect_to_move(page)
        api.post("/v1/streams/sim/markers", json={"label": "before"})
        expect(page.locator("#markers")).to_contain_text("before")
    expect(page.locator("#connection")).to_have_text("Reconnecting…")
    expect_no_prediction(page, "stale", "The server cannot be reached")
    button(page, "Record").click()
    alert = page.locator("#notices").get_by_role("alert")
    expect(alert).to_contain_text("The server cannot be reached")

    with Process("serve", *arguments, "--port", port):
        expect(page.locator("#connection")).to_have_text("Connected")
        expect_to_move(page)
        expect(page.locator("#markers")).not_to_contain_text("before")
        expect(page.locator("#eeg")).to_have_accessible_name(re.compile("Scrolling"))
        expect_to_repaint(page.locator("#eeg"))


def test_the_token_is_asked_for_or_taken_from_the_address(tab):
    tab.on_error("status of 401")
    token = "open+sesame/0123456789"
    with serving("sim", "--model", NETWORK, "--speed", 4, "--token", token) as server:
        page = tab.visit(server)
        page.get_by_role("textbox", name="Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That token was refused.")
        page.get_by_role("textbox", name="Token").fill(token)
        page.keyboard.press("Enter")
        expect_to_move(page)
        page.reload()
        expect_to_move(page)

        page.evaluate("() => sessionStorage.clear()")
        page.goto("about:blank")
        tab.visit(server, f"/#token={token}&stream=sim")
        expect_to_move(page)
        assert page.url.endswith("/#stream=sim")
        assert not any("sesame" in address.partition("#")[0] for address in tab.requests)
        page.goto("about:blank")  # before the server goes
