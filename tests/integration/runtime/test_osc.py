"""What arrives at a real UDP socket."""

import contextlib
import json
import socket
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from eegaffect.errors import UserError
from eegaffect.events import Features, Marker, Prediction, Quality, Score, Status, StreamInfo
from eegaffect.outputs.osc import OscOutput
from support.processes import PATIENCE_S, http, refusal, serving, wait_for


@pytest.fixture
def receiver():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        opened.settimeout(PATIENCE_S)
        yield opened


def address_of(receiver):
    return f"127.0.0.1:{receiver.getsockname()[1]}"


def sent(receiver, *events, path="", details=True):
    with contextlib.closing(OscOutput(address_of(receiver) + path, details=details)) as output:
        for event in (*events, Status(stream="last", t=0, state="ended")):
            output(event)
    messages = []
    while (message := OscMessage(receiver.recv(4096))).params != ["ended"]:
        messages.append((message.address, *message.params))
    return messages


def prediction(stream="s", model="m", change="lower"):
    score = Score(value=0.25, label="low", smoothed=0.5, change=change)
    grounds = {"evidence": "trained", "baseline": 1, "quality": 1, "interpolated": ()}
    return Prediction(stream=stream, t=0, model=model, seq=0, arousal=score, **grounds)


def removal(stream):
    facts = {"channels": (), "rate": None, "device": "cpu", "simulated": False, "notes": ()}
    return StreamInfo(stream=stream, t=0, models=[], recording=None, removed=True, **facts)


def test_every_address(receiver):
    assert sent(
        receiver,
        prediction(),
        Status(stream="s", t=0, state="live", withheld={"m": "flat"}),
        Quality(stream="s", t=0, channels={"F3": "good", "F4": "flat"}),
        Marker(stream="s", t=0, label="go é\0!"),
    ) == [
        ("/eegaffect/s/m/arousal", 0.25, 0.5),
        ("/eegaffect/s/m/arousal/value", 0.25),
        ("/eegaffect/s/m/arousal/smoothed", 0.5),
        ("/eegaffect/s/m/arousal/change", -1),
        ("/eegaffect/s/m/baseline", 1.0),
        ("/eegaffect/s/m/live", 1),
        ("/eegaffect/s/state", "live"),
        ("/eegaffect/s/m/live", 0),
        ("/eegaffect/s/quality", 0.5),
        ("/eegaffect/s/quality/F3", 1),
        ("/eegaffect/s/quality/F3/state", "good"),
        ("/eegaffect/s/quality/F4", 0),
        ("/eegaffect/s/quality/F4/state", "flat"),
        ("/eegaffect/s/marker", "go é !"),
    ]


def test_a_receiver_with_a_wildcard_gets_only_pairs_and_states_by_default(receiver):
    assert sent(
        receiver,
        prediction(),
        Status(stream="s", t=0, state="live", withheld={"m": "flat"}),
        Quality(stream="s", t=0, channels={"F3": "good"}),
        Features(stream="s", t=0, channels=("F3",), power={"alpha": [1]}, plv=[[1]]),
        Marker(stream="s", t=0, label="go"),
        removal("s"),
        details=False,
    ) == [("/eegaffect/s/m/arousal", 0.25, 0.5), ("/eegaffect/s/state", "live")]


def test_change_is_a_number(receiver):
    events = [prediction(change=change) for change in ("higher", "unchanged", None)]
    assert [m[1] for m in sent(receiver, *events) if m[0].endswith("/change")] == [1, 0, 0]


def test_names_that_look_alike_get_addresses_of_their_own(receiver):
    def roots(*events):
        pairs = (message[0] for message in sent(receiver, *events) if len(message) == 3)
        return [each.removeprefix("/eegaffect/").removesuffix("/arousal") for each in pairs]

    streams = map(prediction, ["a b", "a_b", "a b", "左", "右"])
    assert roots(*streams) == ["a_b/m", "a_b-2/m", "a_b/m", "_/m", "_-2/m"]
    assert roots(prediction(model="é"), prediction(model="è")) == ["s/_", "s/_-2"]
    assert roots(
        prediction("a b"), prediction("a_b"), removal("a b"), prediction("a_b"), prediction("a+b")
    ) == ["a_b/m", "a_b-2/m", "a_b-2/m", "a_b/m"]


def test_a_removed_stream_is_no_longer_live(receiver):
    assert sent(receiver, prediction(), removal("s"))[-1] == ("/eegaffect/s/m/live", 0)


def test_a_path_replaces_the_root(receiver):
    messages = sent(receiver, prediction(), path="/avatar/parameters/")
    assert messages[1] == ("/avatar/parameters/s/m/arousal/value", 0.25)
    with pytest.raises(UserError, match="path that OSC cannot carry"):
        OscOutput(f"{address_of(receiver)}/a b")
    assert "Add --osc" in refusal("serve", "--osc-bands", "--port", 0)


def test_a_server_sends_band_powers_with_no_client_asking(receiver):
    values = defaultdict(list)

    def listen():  # all the time, since UDP drops what a full buffer cannot hold
        while ["go"] not in values["marker"]:
            message = OscMessage(receiver.recv(4096))
            values[message.address.removeprefix("/eegaffect/sim/")].append(message.params)

    options = "--model", "band-index", "--osc", address_of(receiver), "--osc-bands"
    options += ("--osc-details",)
    with (
        ThreadPoolExecutor() as pool,
        serving("sim", "--speed", 2, *options) as server,
        http(server) as api,
    ):
        listening = pool.submit(listen)
        wait_for(lambda: values["power/alpha"])
        with server.feed("type=features") as feed:
            features = json.loads(feed.recv(PATIENCE_S))
        api.post("/v1/streams/sim/markers", json={"label": "go"}).raise_for_status()
        listening.result(PATIENCE_S)
    alpha = features["power"]["alpha"]
    assert pytest.approx([np.mean(alpha)]) in values["power/alpha"]
    assert pytest.approx([alpha[1]]) in values[f"power/alpha/{features['channels'][1]}"]
