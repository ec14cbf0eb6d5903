import asyncio
import json

import pytest

from eegaffect.errors import TooMany
from eegaffect.events import Marker, Prediction, Signal, Status
from eegaffect.runtime.hub import HISTORY_SIZE, MAX_SUBSCRIBERS, QUEUE_SIZE, Hub


def predictions(count, stream="a", model="m"):
    common = {"evidence": "heuristic", "baseline": 1, "quality": 1, "interpolated": ()}
    return [Prediction(stream=stream, t=n / 4, model=model, seq=n, **common) for n in range(count)]


def received(hub, meanwhile=(), **filters):
    """What a subscriber gets, if `meanwhile` is published before it reads."""

    async def run():
        subscription, events = hub.subscribe(**filters), []
        hub.publish([*meanwhile])
        try:
            while True:
                events.append(json.loads(await asyncio.wait_for(subscription.next(), 0.05)))
        except TimeoutError:
            hub.unsubscribe(subscription)
            return events

    return asyncio.run(run())


def test_a_new_subscriber_gets_the_current_state_and_no_stale_prediction():
    hub = Hub()
    hub.publish(
        [Status(stream="a", t=0, state="live"), *predictions(3), *predictions(2, model="n")]
    )
    assert [(e["type"], e.get("seq")) for e in received(hub)] == [
        ("status", None),
        ("prediction", 2),
        ("prediction", 1),
    ]
    hub.publish([Status(stream="a", t=1, state="live", withheld={"m": "noisy"})])
    assert [event.get("model") for event in received(hub, types=["prediction"])] == ["n"]
    hub.publish([Status(stream="a", t=1, state="stalled")])
    assert [event["type"] for event in received(hub)] == ["status"]


def test_since_gives_exactly_what_was_missed():
    hub, events = Hub(), predictions(QUEUE_SIZE + 100)
    hub.publish(events)
    assert [e["seq"] for e in received(hub, since=events[9].id)] == list(range(10, len(events)))
    assert received(hub, since=events[-1].id) == []


def test_since_beyond_the_history_is_told_the_gap_and_the_state():
    hub, events = Hub(), [Status(stream="a", t=0, state="live"), *predictions(HISTORY_SIZE + 7)]
    hub.publish(events)
    gap, status, first, *rest = received(hub, since=events[0].id)
    assert (gap["type"], gap["missed"], status["state"], first["seq"]) == ("gap", 7, "live", 7)
    assert len(rest) == HISTORY_SIZE - 1


def test_an_id_from_before_a_restart_is_a_gap_of_unknown_size():
    [old] = predictions(1)
    Hub().publish([old])
    assert [(e["type"], e["missed"]) for e in received(Hub(), since=old.id)] == [("gap", None)]


def test_a_slow_subscriber_loses_its_oldest_and_is_told_how_many():
    gap, *events = received(Hub(), predictions(QUEUE_SIZE + 30), types=["prediction"])
    assert (gap["type"], gap["missed"]) == ("gap", 30)
    assert [event["seq"] for event in events] == list(range(30, QUEUE_SIZE + 30))


def test_signal_goes_only_to_those_who_ask():
    def events():
        return [Signal(stream="a", t=0, rate=128, samples={}), Marker(stream="a", t=0, label="x")]

    assert [event["type"] for event in received(Hub(), events())] == ["marker"]
    assert [event["type"] for event in received(Hub(), events(), types=["signal"])] == ["signal"]


def test_a_choice_of_models_holds_for_the_state_the_history_and_new_events():
    def events():
        return [Marker(stream="a", t=0, label="x"), *(predictions(1, model=m)[0] for m in "mno")]

    def models(**filters):
        hub = Hub()
        hub.publish(events())
        hub.publish(events())
        return [e.get("model") for e in received(hub, events(), models=["m", "o"], **filters)]

    assert models() == [None, "m", "o"] * 2
    assert models(since=0) == [None, "m", "o"] * 3


def test_the_limit_on_subscribers():
    async def run():
        hub = Hub()
        for _ in range(MAX_SUBSCRIBERS):
            hub.subscribe()
        with pytest.raises(TooMany, match="256 clients"):
            hub.subscribe()

    asyncio.run(run())
