"""Streams that did not come back after a restart, as the dashboard shows them."""

# ruff: noqa: F811 (imported fixtures are named again as arguments)

import json

from playwright.sync_api import expect

from support.browser import chromium, tab  # noqa: F401
from support.processes import http, serving


def test_each_is_shown_with_its_reason_until_it_is_forgotten_or_replaced(tab, tmp_path):
    settings = {"source": "sim", "models": ["person:gone"]}
    streams = [{"name": name, "origin": "api", "settings": settings} for name in ("<b>a #1", "b")]
    (file := tmp_path / "state.json").write_text(json.dumps({"version": 1, "streams": streams}))
    with serving("--state", tmp_path) as server, http(server) as api:
        bars = tab.visit(server).get_by_role("alert").filter(has_text="did not come back")
        expect(bars).to_have_count(2)
        expect(bars.first).to_contain_text("<b>a #1 did not come back after the restart")
        expect(bars.first).to_contain_text("Nothing is stored about 'gone'")

        bars.first.get_by_role("button", name="Forget it").click()
        expect(bars).to_have_count(1)
        assert [each["name"] for each in json.loads(file.read_text())["streams"]] == ["b"]

        api.post("/v1/streams", json={"source": "sim", "name": "b", "models": ["band-index"]})
        expect(bars).to_have_count(0)
        tab.page.close()
