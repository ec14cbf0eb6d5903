"""A network that was trained elsewhere is shown as such."""

from playwright.sync_api import expect

from support.dashboard import expect_to_move
from support.wrapped import wrap, write_network


def test_it_is_shown_before_a_heuristic_and_says_who_trained_it(watch, folder):
    bundle = wrap(write_network(folder / "net.onnx"), folder, any_montage=True)
    page = watch(models=["band-index", str(bundle)])
    grounds = page.locator('#grounds [data-evidence="external"]').first
    expect(grounds).to_contain_text("A network that eegaffect did not train")
    expect(grounds).to_contain_text("No held-out score")
    expect_to_move(page, "#arousal")
