"""Real processes: a broker, servers, and `push`."""

import contextlib

import pytest

from support.cluster import Broker, Link
from support.processes import (
    Process,
    http,
    in_state,
    is_prediction,
    refusal,
    serving,
    until,
    wait_for,
)


@pytest.fixture
def broker():
    broker = Broker()
    yield broker
    broker.kill()


def joined(broker, *sources):
    return serving(*sources, "--bus", broker.url, "--model", "band-index", "--speed", 2)


def streams(server):
    with http(server) as api:
        return {stream["stream"]: stream for stream in api.get("/v1/streams").json()}


def saying(words):
    return lambda event: words in event.get("reason", "")


def fresh_prediction(feed):
    """Two in a row, so that it is no mere repeat of the last state."""
    first = until(feed, is_prediction)[-1]
    return until(feed, lambda event: is_prediction(event) and event["t"] > first["t"])[-1]


def test_predictions_cross_the_bus_and_survive_the_broker_and_a_server(broker):
    broker.start()
    with (
        joined(broker) as a,
        joined(broker) as b,
        Process(
            "push", "sim", "--name", "desk", "--speed", 2, "--to", a.address, "--to", b.address
        ),
        a.feed("stream=desk") as at_a,
        b.feed("stream=desk") as at_b,
    ):
        relayed = fresh_prediction(at_b)
        made = until(at_a, lambda event: is_prediction(event) and event["seq"] == relayed["seq"])[
            -1
        ]
        assert made | {"id": 0} == relayed | {"id": 0}
        assert streams(b)["desk"]["server"].endswith(a.address.split(":")[1])

        latest = "/v1/streams/desk/predictions?model=band-index"
        with http(b) as api:
            [polled] = wait_for(lambda: api.get(latest).json()["predictions"])
            assert polled["seq"] >= relayed["seq"]
            assert api.get(f"{latest}x").status_code == 404

            broker.kill()
            until(at_b, saying("The bus is down"))
            answer = api.get(latest).json()
        assert (answer["predictions"], answer["withheld"]) == (
            [],
            {"band-index": "The bus is down."},
        )
        with a.feed("stream=desk") as local:
            during = fresh_prediction(local)
        broker.start()
        resumed = until(at_b, lambda event: is_prediction(event) and event["seq"] > during["seq"])
        assert [event["missed"] > 0 for event in resumed if event["type"] == "gap"][:1] == [True]

        a.popen.kill()
        until(at_b, lambda event: is_prediction(event) and event["seq"] == 0)
        fresh_prediction(at_b)
        assert list(streams(b)) == ["desk"]
        assert "server" not in streams(b)["desk"]
        assert "Traceback" not in b.log


def test_any_server_shows_and_controls_every_stream_and_marks_a_dead_servers(broker):
    with joined(broker, "sim") as a, joined(broker, "sim") as b, http(b) as api:
        a.expect("live")
        b.expect("live")
        broker.start()  # late, and with both servers using the name sim
        [theirs] = wait_for(lambda: set(streams(b)) - {"sim"})
        assert theirs.startswith("sim@")
        assert api.get(f"/v1/streams/{theirs}").json()["stream"] == theirs
        assert theirs in api.get("/v1/models").json()[0]["fits"]
        with b.feed(f"stream={theirs}&type=signal,marker,status") as feed:
            until(feed, lambda event: event["type"] == "signal")
            assert (
                api.post(f"/v1/streams/{theirs}/markers", json={"label": "hi"}).status_code == 201
            )
            until(feed, lambda event: event.get("label") == "hi")
            kept = api.get(f"/v1/streams/{theirs}/history").json()["markers"]
            assert "hi" in [marker["label"] for marker in kept]
            assert api.post(f"/v1/streams/{theirs}/markers", json={}).status_code == 422

            with http(a) as own:
                own.post("/v1/streams", json={"source": "sim:5"})
            wait_for(lambda: "sim-5" in streams(b))
            assert api.delete("/v1/streams/sim-5").status_code == 204
            wait_for(lambda: "sim-5" not in {*streams(a), *streams(b)})

            a.popen.kill()
            assert "has gone silent" in until(feed, in_state("stalled"))[-1]["reason"]
        assert api.post(f"/v1/streams/{theirs}/baseline").status_code == 503
        assert streams(b)["sim"]["status"]["state"] == "live"


def test_a_push_that_moves_while_its_server_lives_leaves_one_stream(broker):
    broker.start()
    with (
        joined(broker) as a,
        joined(broker) as b,
        contextlib.closing(Link(a.address)) as link,
        Process("push", "sim", "--speed", 2, "--to", link.address, "--to", b.address),
        a.feed() as at_a,
    ):
        fresh_prediction(at_a)
        link.cut()
        until(at_a, lambda event: event["type"] == "stream" and event.get("server"))
        assert fresh_prediction(at_a)["stream"] == "sim"
        assert list(streams(a)) == list(streams(b)) == ["sim"]


def test_a_mistyped_bus_is_refused():
    assert "not a NATS address" in refusal("serve", "--bus", "localhost", "--port", 0)


def test_a_baseline_is_announced_over_the_bus_but_downloaded_from_its_own_server(broker):
    broker.start()
    with joined(broker, "sim"), joined(broker) as b, b.feed("type=baseline") as feed:
        assert until(feed, lambda event: event["type"] == "baseline")[-1]["stream"] == "sim"
        with http(b) as api:
            answer = api.get("/v1/streams/sim/baseline")
    assert answer.status_code == 409
    assert "Download its baseline from there" in answer.json()["detail"]
