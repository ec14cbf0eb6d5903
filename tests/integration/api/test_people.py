"""Choosing a personal model over the API of a real server that has a token."""

import os
import shutil

import pytest

from eegaffect.api.settings import read_config
from support.people import add_person
from support.processes import cli, http, is_prediction, refusal, serving, until, wait_for
from support.signals import eeg, write_csv

TOKEN = "open-sesame-0123456789"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def server(home):
    add_person(home, "first")
    environment = os.environ | {"EEGAFFECT_HOME": str(home)}
    with serving("sim", "--person", "first", "--token", TOKEN, env=environment) as running:
        yield running


@pytest.fixture
def api(server, home):
    with http(server, headers={"Authorization": f"Bearer {TOKEN}"}) as client:
        wait_for(lambda: client.get("/v1/streams/sim").json().get("models"))
        yield client


def choose(api, *models):
    return api.put("/v1/streams/sim/models", json={"models": models})


def person(api, name):
    return next((each for each in api.get("/v1/people").json() if each["name"] == name), None)


def test_a_person_is_listed_and_chosen_without_a_path_being_shown(server, api, home):
    add_person(home, "zoë b", command=f"eegaffect train {home}/people/zoë b")
    model = person(api, "zoë b")["model"]
    assert (model["id"], model["fits"]) == ("person:zoë b", ["sim"])
    assert model["id"] not in [each["id"] for each in api.get("/v1/models").json()]

    with server.feed(f"token={TOKEN}") as feed:
        body = {"source": "sim:2", "name": "new", "speed": 20, "models": ["person:ZOË B"]}
        api.post("/v1/streams", json=body).raise_for_status()
        event = until(feed, lambda event: is_prediction(event) and event["stream"] == "new")[-1]
    assert (event["model"], event["evidence"]) == ("personal", "personal")
    api.delete("/v1/streams/new")

    state = choose(api, "band-index", model["id"]).json()
    assert [each["id"] for each in state["models"]] == ["band-index", "person:zoë b"]
    assert state["primary"]["arousal"] == "personal"
    for path in ("/v1/people", "/v1/streams", "/v1/models"):
        assert str(home) not in api.get(path).text


def test_the_id_serves_on_the_command_line_and_in_a_config_file_too(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_HOME", str(tmp_path))
    add_person(tmp_path, "zoë b")
    write_csv(file := tmp_path / "rest.csv", eeg(40))
    events = cli("predict", file, "--model", "person:Zoë B").events
    assert {event["model"] for event in events if is_prediction(event)} == {"personal"}
    assert "person:nobody was deleted, or" in refusal("predict", file, "--model", "person:nobody")

    (config := tmp_path / "lab.toml").write_text('[[streams]]\nsource="sim"\nmodels=["person:me"]')
    assert read_config(config).streams[0].models == ["person:me"]


def test_the_token_is_needed(server):
    with http(server) as stranger:
        assert stranger.get("/v1/people").status_code == 401
        assert choose(stranger, "person:first").status_code == 401


def test_only_a_model_named_at_start_up_can_be_chosen_by_its_path(api, home):
    [model] = choose(api, str((home / "people/first/model").resolve())).json()["models"]
    assert model["id"] == "person:first"
    assert choose(api, str(add_person(home, "second"))).status_code == 403


@pytest.mark.parametrize(
    "name", ["", "..", "../outside", "first/../first", "first\\.", "C:", "nul"]
)
def test_a_name_is_never_a_path(api, home, name):
    add_person(home, "../outside")
    answer = choose(api, f"person:{name}")
    assert answer.status_code == 400
    assert "cannot name a person" in answer.json()["detail"]


@pytest.mark.parametrize("linked", ["", "model", "model/head.onnx"])
def test_a_link_out_of_the_people_folder_is_not_followed(api, home, tmp_path, linked):
    name = f"linked {len(linked)}"
    link = add_person(home, name).parent / linked
    link.symlink_to(shutil.move(link, tmp_path / "elsewhere"))
    assert choose(api, f"person:{name}").status_code == 403
    assert person(api, name)["model"] is None


def test_a_model_that_cannot_run_is_refused_with_its_reason(api, home):
    choose(api, "band-index")
    (home / "people/begun").mkdir()
    add_person(home, "lucky", withheld=["arousal"])
    add_person(home, "cyton", like="eegmat-cyton")
    (add_person(home, "torn") / "card.json").write_text("{")
    (add_person(home, "cut") / "head.onnx").write_text("")
    for name, status, words in [
        ("nobody", 404, "Nothing is stored about 'nobody'"),
        ("begun", 404, "eegaffect calibrate SOURCE --person begun"),
        ("lucky", 400, "beat chance on no dimension"),
        ("cyton", 400, "Use the headset that it was calibrated with"),
        ("torn", 400, "is not a valid model card"),
        ("cut", 400, "does not run as its card says"),
    ]:
        answer = choose(api, f"person:{name}")
        assert (answer.status_code, words in answer.text) == (status, True), answer.text
        assert str(home) not in answer.text
        if name in ("begun", "lucky", "torn"):
            assert person(api, name) == {
                "name": name,
                "model": None,
                "reason": answer.json()["detail"],
            }
    assert person(api, "cyton")["model"]["fits"] == []
    assert [each["id"] for each in api.get("/v1/streams/sim").json()["models"]] == ["band-index"]


def test_a_refitted_model_is_picked_up_and_a_forgotten_one_is_gone(api, home):
    for fit in ("first fit", "second fit"):
        folder = add_person(home, "ada", description=fit)
        assert choose(api, "person:ada").json()["models"][0]["description"] == fit
    shutil.rmtree(folder.parent)
    assert person(api, "ada") is None
    assert choose(api, "person:ada").status_code == 404
