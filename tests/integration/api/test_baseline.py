"""Saving, downloading and giving a baseline, through the commands and the routes."""

import shutil

import numpy as np
import pytest

from eegaffect.api.initial_streams import demo_stream
from eegaffect.formats import open_recording
from eegaffect.formats.rest import read_rest
from eegaffect.montage.layout import Layout
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.sources.base import Chunk, Source, SourceUnavailable
from support.processes import cli, http, in_state, is_prediction, refusal, serving, until, wait_for
from support.signals import EPOC, eeg, of_type, values, write_csv

BAND_INDEX = "--model", "band-index"


def is_ready(event):
    return event["type"] == "baseline" and event["state"] == "ready"


@pytest.fixture
def rest(tmp_path):
    return write_csv(tmp_path / "rest.csv", eeg(40))


def test_a_baseline_is_downloaded_saved_given_and_retaken(tmp_path, rest):
    saved, path = tmp_path / "saved.xdf", "/v1/streams/sim/baseline"
    flags = "--speed", 20, "--save-baseline", saved, "--allow-dir", tmp_path
    with serving("sim", *BAND_INDEX, *flags) as server, http(server) as api:
        server.expect("the baseline is saved")
        with server.feed("type=baseline") as late:
            assert until(late, lambda event: True)[0]["state"] == "ready"
        (tmp_path / "got.xdf").write_bytes(api.get(path).raise_for_status().content)
        first = open_recording(saved).read()
        np.testing.assert_array_equal(open_recording(tmp_path / "got.xdf").read(), first)
        api.post(path).raise_for_status()
        wait_for(lambda: not np.array_equal(open_recording(saved).read(), first))

        def start(baseline, **more):
            wanted = {"source": "rest.csv", "baseline_from": baseline, "speed": 0.1, **more}
            return api.post("/v1/streams", json=wanted)

        assert "is simulated, and the stream is not" in start("got.xdf").json()["detail"]
        assert (start("../a.xdf").status_code, start("a.xdf").status_code) == (403, 404)
        start("rest.csv", name='é "x"').raise_for_status()
        path = '/v1/streams/é "x"/baseline'
        wait_for(lambda: api.get(path).is_success)
        assert api.get(path).headers["content-disposition"].endswith('="x-baseline.xdf"')
        api.post(path).raise_for_status()
        assert api.get(path).status_code == 409
        assert "no baseline yet" in api.get(path).json()["detail"]


def test_a_config_files_baseline_lies_beside_it(tmp_path, rest):
    config = tmp_path / "lab.toml"
    config.write_text('[[streams]]\nsource = "sim"\nspeed = 5\nbaseline_from = "rest.csv"\n')
    with serving("--config", config, *BAND_INDEX) as server, server.feed() as feed:
        assert until(feed, is_prediction)[-1]["baseline"] == 1


def test_predict_saves_a_baseline_that_no_option_corrupts(tmp_path, rest):
    bare, saved = tmp_path / "bare.csv", tmp_path / "saved.xdf"
    np.savetxt(bare, eeg(40) / 1000, delimiter=",")
    flags = *BAND_INDEX, "--rate", 128, "--units", "mV", "--channels", "epoc"
    first = values(cli("predict", rest, *BAND_INDEX, "--save-baseline", saved).events)
    for baseline in (saved, bare, rest):
        again = values(cli("predict", bare, *flags, "--baseline-from", baseline).events)
        np.testing.assert_allclose(again[-20:], first[-20:], atol=1.1e-6, rtol=0)
    cli("predict", rest, "--baseline-from", saved, "--save-baseline", saved)


def test_mistakes_in_saving_are_refused(tmp_path, rest):
    before, saved = rest.read_bytes(), tmp_path / "saved.xdf"
    for command in ("predict", "serve"):
        assert "not a saved baseline" in refusal(command, rest, "--save-baseline", rest)
        assert "no folder" in refusal(command, rest, "--save-baseline", tmp_path / "no/b.xdf")
        assert "cannot be read" in refusal(command, rest, "--baseline-from", saved)
    assert "one SOURCE, and 2" in refusal("serve", "sim", "sim:2", "--save-baseline", saved)
    assert "needs a SOURCE" in refusal("serve", "--baseline-from", rest)
    short = write_csv(tmp_path / "short.csv", eeg(5))
    assert "No baseline was saved" in refusal("predict", short, "--save-baseline", saved)
    assert (rest.read_bytes(), saved.exists()) == (before, False)


def test_closed_eyes_in_a_real_opening_are_announced(data):
    boring, calm = (data / f"gameemo/S13G{n}AllRawChannels.csv" for n in (1, 2))
    for arguments in ([boring], [calm, "--baseline-from", boring]):
        result = cli("predict", *arguments, "--rate", 128, *BAND_INDEX)
        problems = of_type(result.events, "baseline")[-1]["problems"]
        assert [problem["kind"] for problem in problems] == ["eyes-closed", "unsteady"]
        assert problems[0]["message"] in result.stderr


class Flaky(Source):
    """Gives five seconds on each connection, with the next of these montages, and is then lost."""

    name, lossless, hardware_clocked = "flaky", True, False

    def __init__(self, *montages):
        self._montages = list(montages)

    def open(self):
        if not self._montages:
            raise SourceUnavailable("It has gone.")
        channels = self._montages.pop(0)
        self._chunks = [Chunk(eeg(5, channels))]
        return Layout(channels, 128)

    def read(self):
        if not self._chunks:
            raise SourceUnavailable("It has gone.")
        return self._chunks.pop()


def test_a_given_baseline_outlasts_reconnections_that_it_fits(live, rest):
    source = Flaky(EPOC, EPOC, EPOC[::-1], ("Cz", *EPOC))
    live.service.add(StreamSpec(source, ["band-index"], rest=read_rest(rest)))
    events = live.until(in_state("failed"))
    assert "lacks the stream's Cz" in events[-1]["reason"]
    predictions = of_type(events, "prediction")
    assert (predictions[-1]["t"], {e["baseline"] for e in predictions}) == (15, {1})


def test_a_model_added_in_mid_task_takes_the_streams_baseline(live, tmp_path):
    stream = live.add("sim", speed=30)
    live.until(is_ready)
    twin = shutil.copytree(stream.bundles[0].folder, tmp_path / "twin")
    stream.use(["band-index", twin])
    first = live.until(lambda event: event.get("model") == "band-index-2")[-1]
    assert (first["baseline"], first["arousal"]["change"]) == (1, "unchanged")
    later = live.until(lambda e: e.get("model") == "band-index-2" and e["t"] > first["t"] + 5)
    old, new = values(later)[-2:]
    np.testing.assert_allclose(new, old, atol=1e-5)


def test_the_demo_opens_with_its_baseline_ready(live):
    live.service.add(demo_stream())
    events = live.until(is_prediction)
    assert [(e["state"], e["problems"]) for e in of_type(events, "baseline")] == [("ready", [])]
    assert events[-1]["valence"]["change"] == "unchanged"
