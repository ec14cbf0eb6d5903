"""A calibration session on a real server, through its API."""

import os
import shutil
import subprocess

import pytest

from benchmarks.personal import add_sitting
from eegaffect.calibration.people import Person, Profile
from eegaffect.formats import open_recording
from eegaffect.formats.datasets.manifest import read_rows
from support.processes import (
    Process,
    cli,
    fitting_children,
    http,
    is_prediction,
    refusal,
    serving,
    until,
    wait_for,
)
from support.signals import EPOC, eeg, write_csv

PATH = "/v1/streams/sim/calibration"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def calibrating(*options):
    return Process(
        "calibrate", "sim", "--speed", 40, "--port", 0, "--no-browser", *options, env=os.environ
    )


class Participant:
    def __init__(self, api, **plan):
        self.api = api
        wait_for(lambda: [s for s in api.get("/v1/streams").json() if s["channels"]])
        self.first = (
            api.post(PATH, json={"person": "Me", "trial_s": 10} | plan).raise_for_status().json()
        )

    def at(self, phase):
        return wait_for(lambda: (state := self.api.get(PATH).json())["phase"] == phase and state)

    def do(self, action, **more):
        wait_for(lambda: action in self.api.get(PATH).json()["actions"])
        return (
            self.api.post(f"{PATH}/actions", json={"action": action, **more})
            .raise_for_status()
            .json()
        )

    def trial(self, rating):
        self.at("ready")
        self.do("continue")
        return self.do("rate", ratings={"arousal": rating})


def test_a_kill_loses_only_the_current_trial_and_the_session_resumes(home):
    with calibrating() as server, http(server) as api:
        participant = Participant(api, trials=10)
        participant.do("continue")
        participant.at("alpha-intro")
        participant.do("continue")
        assert participant.at("alpha-result")["alpha"]["passed"]
        participant.do("continue")
        for rating in (2, 8, 3):
            upcoming = participant.trial(rating)["prompt"]
        participant.do("continue")
        server.popen.kill()

    manifest = home / "people/me/manifest.csv"
    rows = read_rows(manifest)
    assert [row.arousal for row in rows] == [None, 2, 8, 3]
    [retake] = (m.t for m in open_recording(rows[0].path(manifest)).markers if m.retake)
    assert rows[0].start_s <= retake < rows[0].end_s
    assert len(open_recording(rows[-1].path(manifest)).read()) >= rows[-1].end_s * 128

    with calibrating() as server, http(server) as api, server.feed("type=prediction") as feed:
        participant = Participant(api)
        assert (
            participant.first["resumed"],
            participant.first["done"],
            participant.first["remaining"],
        ) == (
            True,
            3,
            7,
        )
        assert "Stop it first" in api.post(PATH, json={}).json()["detail"]
        participant.do("continue")
        assert participant.at("ready")["prompt"] == upcoming
        participant.trial(7)
        participant.do("finish")
        verdict = participant.at("result")["verdicts"][1]
        assert (verdict["served"], "too few trials" in verdict["words"]) == (False, True)
        running = [model["name"] for model in api.get("/v1/streams/sim").json()["models"]]
        assert ("band-index" in running, "personal" in running) == (True, False)
        assert participant.do("insist", dimension="arousal")["verdicts"][1]["served"]
        first = until(feed, lambda event: event["model"] == "personal")[-1]
        assert (first["arousal"] is not None, first["baseline"]) == (True, 1)
        assert api.get("/v1/streams/sim").json()["primary"]["arousal"] == "personal"

    with serving("sim", "--person", "ME", "--speed", 5) as server, server.feed() as feed:
        first = until(feed, is_prediction)[-1]
        assert (first["model"], first["evidence"]) == ("personal", "simulated")
        with http(server) as api:
            api.post("/v1/streams", json={"source": "sim:9"})
        other = until(feed, lambda event: event["stream"] == "sim-9" and event.get("models"))[-1]
        assert "personal" not in {model["name"] for model in other["models"]}

    [stored] = cli("people", "me", "--json").json["people"]
    assert (stored["trials"], len(stored["sittings"])) == (4, 2)
    assert "model/card.json" in cli("people", "me").stdout
    cli("forget", "me", "--yes")
    assert not [path for path in home.rglob("*") if path.is_file()]
    assert "calibrate SOURCE --person me" in refusal("serve", "sim", "--person", "me")


def test_media_and_a_headset_that_no_shipped_model_fits(tmp_path):
    (tmp_path / "media").mkdir()
    (tmp_path / "media/a.png").write_bytes(b"a picture")
    with (
        calibrating("--media", tmp_path / "media", "--channels", "O1,O2,P3,P4") as server,
        http(server) as api,
    ):
        participant = Participant(api, trials=4)
        participant.do("continue")
        participant.at("alpha-intro")
        state = participant.do("skip")
        assert state["media"] == "image"
        assert api.get(f"{PATH}/media/{state['remaining']}").content == b"a picture"
        assert api.get(f"{PATH}/media/5").status_code == 404
        participant.do("finish")
        assert "No trial has been rated" in participant.at("ended")["notice"]


def test_too_few_trials_are_pointed_out_beforehand():
    with calibrating("--trials", 4) as server:
        server.expect("4 trials are too few .* 12 or more")


def test_a_try_out_gives_up_its_name_to_a_real_sitting(home, tmp_path):
    Person("me").save_profile(Profile(electrodes=EPOC, simulated=True))
    add_sitting(home / "people/me", seed=0, response=1)
    file = write_csv(tmp_path / "headset.csv", eeg(120))
    with serving(file, env=os.environ) as server, http(server) as api:
        [stream] = wait_for(lambda: [s for s in api.get("/v1/streams").json() if s["channels"]])
        assert not stream["simulated"]
        state = api.post(f"/v1/streams/{stream['stream']}/calibration", json={}).json()
    assert (state["person"], state["resumed"]) == ("me", False)
    people = cli("people", "--json").json["people"]
    assert {each["name"]: each["trials"] for each in people} == {"me": 0, "try-out-1": 24}
    assert not Person("me").profile().simulated


def test_one_process_at_a_time_writes_a_persons_folder(home):
    with calibrating() as first, calibrating() as second, http(first) as one, http(second) as two:
        participant = Participant(one)
        Participant(two, person="other").do("stop")
        assert "me is in a session" in two.post(PATH, json={"person": "ME"}).json()["detail"]
        assert "me is in a session" in refusal("forget", "mE", "--yes")
        assert Person("me").profile()

        participant.do("stop")
        Participant(two)
        two.delete("/v1/streams/sim")
        Participant(one)
        first.popen.kill()
        cli("forget", "me", "--yes")
        cli("forget", "other", "--yes")
        assert not [*(home / "people").iterdir()]


def test_a_folder_that_is_deleted_in_mid_session_is_not_made_again(home):
    with calibrating() as server, http(server) as api:
        participant = Participant(api)
        participant.do("continue")
        shutil.rmtree(home / "people/me")
        participant.at("alpha-intro")
        assert "deleted" in api.post(f"{PATH}/actions", json={"action": "skip"}).json()["detail"]
        assert participant.at("ended")
    assert not (home / "people/me").exists()


def test_the_fitting_child_starts_with_the_first_trial_and_ends_with_the_sitting():
    with calibrating() as server, http(server) as api:
        participant = Participant(api)
        participant.do("continue")
        participant.at("alpha-intro")
        participant.do("skip")
        assert not fitting_children(server.popen.pid)
        participant.do("continue")
        [child] = wait_for(lambda: fitting_children(server.popen.pid))
        participant.do("stop")
        wait_for(lambda: not child.is_running())


@pytest.mark.parametrize("told", ["", "result\n"], ids=["while it waits", "while it fits"])
def test_a_fit_whose_server_has_gone_writes_no_model(tmp_path, told):
    add_sitting(tmp_path, seed=0, response=1)
    options = {"module": "eegaffect.cli.fit_person", "cwd": tmp_path, "stdin": subprocess.PIPE}
    with Process("manifest.csv", "model", **options) as child:
        os.write(child.popen.stdin.fileno(), told.encode())
        child.popen.stdin.close()
        assert (child.popen.wait(), child.log) == (1, "")
    assert not {"model", "result"} & {path.name for path in tmp_path.iterdir()}
