import json
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosedError, InvalidStatus

import eegaffect
from eegaffect.api.server import MAX_MESSAGE_BYTES
from eegaffect.errors import TooMany
from eegaffect.events import EVENT_TYPES, Prediction, event_schema
from eegaffect.inference.shipped import SHIPPED
from eegaffect.runtime import service
from support import ROOT
from support.processes import Process, http, is_prediction, predicted_to, refusal, serving, until
from support.signals import eeg, of_type, write_csv


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("allowed")
    write_csv(folder / "rest.csv", eeg(600))
    shutil.copytree(SHIPPED / "band-index", folder / "mine")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with serving("sim", "--speed", 5, "--allow-dir", folder) as running:
        yield running


@pytest.fixture
def api(server):
    with http(server) as client:
        yield client


def test_a_stream_from_start_to_stop(server, api, folder):
    wanted = {"source": "rest.csv", "name": "a/b <i>", "speed": 10, "models": ["band-index"]}
    name = api.post("/v1/streams", json=wanted).raise_for_status().json()["stream"]
    path = f"/v1/streams/{name}"
    assert name in [stream["stream"] for stream in api.get("/v1/streams").json()]
    with server.feed("stream=a-b%20%3Ci%3E") as feed:
        assert until(feed, predicted_to(8))[-1]["baseline"] > 0.2

        api.post(f"{path}/baseline").raise_for_status()
        until(feed, lambda event: event.get("retake"))
        assert until(feed, is_prediction)[-1]["baseline"] < 0.1

        api.post(f"{path}/markers", json={"label": "<b>=1+1</b>"}).raise_for_status()
        assert until(feed, lambda event: event["type"] == "marker")[-1]["label"] == "<b>=1+1</b>"

        chosen = api.put(f"{path}/models", json={"models": ["band-index", "mine"]}).json()
        assert [model["id"] for model in chosen["models"]] == ["band-index", str(folder / "mine")]
        events = until(feed, lambda event: event.get("model") == "band-index-2")
        assert (events[-1]["seq"], events[-2]["seq"] > 20) == (0, True)

        assert api.put(f"{path}/recording").json()["recording"].endswith(".xdf")
        assert api.delete(f"{path}/recording").json()["recording"] is None

        assert api.delete(path).status_code == 204
        until(feed, lambda event: event.get("removed"))
    assert api.get(path).status_code == 404


def test_models_and_sources_are_listed(api, folder):
    models = {entry["id"]: entry for entry in api.get("/v1/models").json()}
    assert "sim" not in models["eegmat-cyton"]["fits"]
    assert models[str(folder / "mine")]["card"]["evidence"] == "heuristic"
    assert "mental activation" in api.get("/v1/models/eegmat-epoc").json()["description"]
    assert str(folder / "rest.csv") in [each["source"] for each in api.get("/v1/sources").json()]


def test_mistakes_come_back_as_sentences(api):
    montage_mismatch = api.post("/v1/streams", json={"source": "sim", "models": ["eegmat-cyton"]})
    assert (
        montage_mismatch.status_code,
        "--montage epoc" in montage_mismatch.json()["detail"],
    ) == (400, True)
    typo = api.post("/v1/streams", json={"source": "sim", "sped": 2})
    assert (typo.status_code, "sped" in typo.json()["detail"]) == (422, True)


def test_every_event_fits_the_published_schema(server, api):
    schema = api.get("/v1/events/schema").json()
    assert schema == event_schema() == json.loads((ROOT / "docs/events.schema.json").read_bytes())
    validator, unseen = jsonschema_rs.validator_for(schema), set(EVENT_TYPES)
    with server.feed(f"since=1&mistake=&type={','.join(EVENT_TYPES)}") as feed:
        while unseen:
            event = json.loads(feed.recv(60))
            validator.validate(event)
            unseen.discard(event["type"])
    assert not validator.is_valid({"type": "prediction", "stream": "a", "t": 1})


def test_reconnecting_with_since_misses_nothing(server):
    query = "stream=sim&type=prediction"
    with server.feed(query) as witness:
        joined = until(witness, is_prediction)[-1]["t"]
        with server.feed(query) as feed:
            last = until(feed, predicted_to(joined + 6))[-1]
        seen = until(witness, predicted_to(last["t"] + 3))
        with server.feed(f"{query}&since={last['id']}") as feed:
            missed = until(feed, lambda event: event["id"] == seen[-1]["id"])
    assert missed == [event for event in seen if event["id"] > last["id"]]


def test_metrics(server, api):
    with server.feed("stream=sim") as feed:
        until(feed, is_prediction)
        families = text_string_to_metric_families(api.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["eegaffect_samples_total", "sim"] > 128
    assert samples["eegaffect_latency_seconds_count",] > 0
    assert samples["eegaffect_clients",] >= 1


def test_limits_on_messages(server, api):
    assert api.post("/v1/streams/sim/markers", json={"label": "x" * 501}).status_code == 422
    assert api.post("/v1/streams/sim/markers", json={"label": "x" * 70_000}).status_code == 413
    with server.feed() as feed:
        feed.send("x" * (MAX_MESSAGE_BYTES + 1))
        with pytest.raises(ConnectionClosedError, match="1009"):
            until(feed, lambda event: False)
    with pytest.raises(InvalidStatus) as refused, server.feed("type=predictions"):
        pass
    assert b"no event type 'predictions'" in refused.value.response.body


def test_the_limit_on_streams(live, monkeypatch):
    monkeypatch.setattr(service, "MAX_STREAMS", 1)
    live.add("sim")
    with pytest.raises(TooMany, match="Remove one first"):
        live.add("sim")


def test_the_python_client_gives_typed_events(server):
    events = eegaffect.subscribe(f"http://{server.address}", streams=["sim"], types=["prediction"])
    event = next(events)
    events.close()
    assert isinstance(event, Prediction)
    assert 0 <= event.arousal.smoothed <= 1


def test_the_python_client_survives_a_restart():
    with serving("sim") as first:
        address = first.address
        events = eegaffect.subscribe(address)
        next(events)
    with Process("serve", "sim:2", "--port", address.split(":")[1]):
        assert next(event for event in events if event.type == "gap").missed is None
        assert next(events).stream == "sim-2"
        events.close()


def test_the_python_examples(server):
    def run(name, *arguments):
        command = [sys.executable, ROOT / "examples" / name, *arguments]
        return subprocess.check_output(command, text=True, timeout=120).splitlines()

    assert (
        sum(
            "arousal 0." in line or "arousal 1." in line
            for line in run("subscribe.py", server.address)
        )
        == 20
    )
    assert run("pipeline.py")[-1].endswith("(high)")
    assert [line.split()[-1] for line in run("from_mne.py")] == ["rest", "task", "(high)"]


def test_a_config_file_describes_several_headsets(folder):
    (folder / "lab.toml").write_text(
        """
        version = 1
        port = 1
        [[streams]]
        name = "left"
        source = "rest.csv"
        speed = 20
        models = ["mine"]
        [[streams]]
        name = "right"
        source = "sim:4"
        channels = ["muse"]
        rate = 256
        """,
        encoding="utf-8-sig",
    )
    with serving("--config", folder / "lab.toml") as server:
        for name, count in (("left", 14), ("right", 4)):
            with server.feed(f"stream={name}") as feed:
                events = until(feed, is_prediction)
            assert len(of_type(events, "stream")[-1]["channels"]) == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "newer eegaffect"),
        ("prot = 1", "prot"),
        ("[[streams]]\nname = 'a'", "streams.0.source"),
        ("port = ", "not valid TOML"),
    ],
)
def test_a_faulty_config_is_explained(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    assert message in refusal("serve", "--config", tmp_path / "a.toml")


def test_schemathesis_finds_no_server_error(tmp_path):
    # Cortex has no credentials here, and LSL is confined to this computer.
    with serving("sim", "--allow-dir", tmp_path) as server:
        command = [
            *(
                Path(sys.executable).with_name("schemathesis"),
                "run",
                f"http://{server.address}/openapi.json",
            ),
            *("--checks", "not_a_server_error,response_schema_conformance,status_code_conformance"),
            *("--max-examples", "15", "--seed", "1", "--phases", "examples,coverage,fuzzing"),
            *("--exclude-path-regex", "/report$"),  # each report would take seconds
        ]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-3000:]
        assert "Traceback" not in server.log
