import socket
import sys

import numpy as np
import pylsl
import pytest
import pyxdf
from pythonosc.osc_message import OscMessage

from eegaffect.formats import open_recording
from support.outlets import outlet, push, unique
from support.processes import (
    cli,
    http,
    in_state,
    is_prediction,
    predicted_to,
    refusal,
    serving,
    until,
)
from support.signals import EPOC, eeg, of_type, values


def test_a_whole_recording_opens_in_pyxdf_and_replays_to_the_same_predictions(tmp_path):
    name, samples = unique(), eeg(30, rate=250) + 4200
    samples[1000:1010] = np.nan
    sender = outlet(name, EPOC, 250)
    with (
        serving(f"lsl:{name}", "--record", tmp_path) as server,
        server.feed() as feed,
        http(server) as api,
    ):
        push(sender, samples[:1500])
        events = until(feed, predicted_to(6))
        api.post(f"/v1/streams/{name}/markers", json={"label": "<b>é</b>"})
        api.post(f"/v1/streams/{name}/baseline")
        events += until(feed, in_state("stalled"))
        push(sender, samples[1500:])
        events += until(feed, lambda e: predicted_to(31)(e) and e["model"] == "eegmat-epoc")
        assert server.interrupt() == 0
    [file] = tmp_path.iterdir()

    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(file)[0]}
    np.testing.assert_array_equal(streams[name]["time_series"][:1500], samples[:1500])
    live = [event for event in of_type(events, "prediction") if event["model"] == "band-index"]
    np.testing.assert_array_equal(
        streams[f"{name}-band-index"]["time_series"][:, :2], values(live)[:, 1:3]
    )

    replayed = cli("predict", file).events
    assert {event["model"] for event in of_type(replayed, "prediction")} == {
        "activation",
        "band-index",
        "eegmat-epoc",
    }
    np.testing.assert_allclose(values(replayed), values(events), atol=1e-6)
    assert [(m["t"], m["label"]) for m in of_type(replayed, "marker")] == [
        (6, "<b>é</b>"),
        (6, "baseline"),
    ]
    with serving(file, "--speed", 50) as server, server.feed("since=0") as feed:
        np.testing.assert_allclose(
            values(until(feed, in_state("ended"))), values(events), atol=1e-6
        )


def test_a_recording_cut_by_a_kill_loses_at_most_a_second(tmp_path):
    with serving("sim", "--record", tmp_path) as server, server.feed() as feed:
        last = until(feed, predicted_to(5))[-1]["t"]
        server.popen.kill()
    [file] = tmp_path.iterdir()
    recording = open_recording(file)
    print(f"{last - len(recording.read()) / 128} s lost")
    assert len(recording.read()) >= (last - 1) * 128
    assert len(pyxdf.load_xdf(file)[0][0]["time_series"]) == len(recording.read())
    assert recording.simulated


@pytest.mark.skipif(sys.platform != "linux", reason="limits a running process's files")
def test_a_full_disk_stops_the_recording_and_not_the_service(tmp_path):
    import resource

    with serving("sim", "--record", tmp_path, "--speed", 10) as server, server.feed() as feed:
        until(feed, predicted_to(15))
        [file] = tmp_path.iterdir()
        room = file.stat().st_size + 50_000
        resource.prlimit(server.popen.pid, resource.RLIMIT_FSIZE, (room, room))
        events = until(feed, lambda event: "the recording has stopped" in event.get("reason", ""))
        assert events[-1]["state"] == "live"
        assert of_type(events, "stream")[-1]["recording"] is None
        until(feed, predicted_to(events[-1]["t"] + 2))
    assert len(pyxdf.load_xdf(file)[0][0]["time_series"]) > 14 * 128


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be made" in refusal("serve", "sim", "--record", tmp_path / "file/x", "--port", 0)


def test_predictions_leave_on_lsl_and_osc():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        outputs = "--lsl-out", "--osc", f"127.0.0.1:{receiver.getsockname()[1]}"
        with (
            serving("sim", "--model", "band-index", *outputs) as server,
            server.feed("since=0") as feed,
        ):
            first = until(feed, is_prediction)[-1]
            [found] = pylsl.resolve_byprop("name", "eegaffect-sim-band-index", timeout=60)
            inlet = pylsl.StreamInlet(found, recover=False)
            assert inlet.info(10).get_channel_labels() == ["valence", "arousal", "dominance"]
            sample = inlet.pull_sample(60)[0]
            until(
                feed, lambda e: is_prediction(e) and abs(e["arousal"]["value"] - sample[1]) < 1e-6
            )
            assert np.isnan(sample[2])
        messages = [OscMessage(receiver.recv(1024)) for _ in range(5)]
    assert (messages[2].address, messages[2].params) == ("/eegaffect/sim/state", ["live"])
    assert messages[4].address == "/eegaffect/sim/band-index/arousal"
    assert messages[4].params == pytest.approx(
        [first["arousal"]["value"], first["arousal"]["smoothed"]]
    )
