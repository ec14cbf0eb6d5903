"""docs/tutorials/data-set.md, by its own commands, with simulated people in each layout."""

import json
from pathlib import Path

import pytest

from benchmarks import faced_like
from support.outlets import unique
from support.processes import Process, cli, is_prediction, until
from support.tutorials import commands

SMALL = "--subjects", 5, "--trials", 4


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_faced():
    for number in range(5):
        folder = faced_like.write_sidecars(Path("faced"), number, faced_like.NEW_CAP, 125, 6, 12, 7)
        faced_like.write_signal(folder, number, 125, effect=True)


def write_dreamer():
    cli("simulate", ".", "--layout", "dreamer", *SMALL, "--seconds", 12)


def write_deap():
    cli("simulate", "data_preprocessed_python", "--layout", "deap", *SMALL)


def first_prediction(serve):
    with Process(*serve, "--port", 0) as server, server.feed("since=0") as feed:
        return until(feed, is_prediction)[-1]


def test_the_rehearsal():
    simulate, train, serve = (command[1:] for command in commands("data-set.md", "Rehearse"))
    cli(*simulate)
    assert cli(*train).stdout.count("better than chance (0.50)") == 3
    prediction = first_prediction([*serve, "--speed", 10])
    assert (prediction["model"], prediction["evidence"]) == ("linear", "simulated")


@pytest.mark.parametrize(
    ("name", "write"), [("FACED", write_faced), ("DREAMER", write_dreamer), ("DEAP", write_deap)]
)
def test_a_data_set_leads_to_controls_and_live_predictions(name, write):
    train, serve = (command[1:] for command in commands("data-set.md", name))
    write()
    cli(*train)
    card = json.loads(Path(train[-1], "card.json").read_text())
    assert {"task", "swapped", "gain", "muscle"} <= {each["control"] for each in card["controls"]}
    cli("simulate", "headset", "--subjects", 1, "--trials", 4, "--montage", "epoc")
    stream, recording = unique(), next(Path("headset").glob("*.edf"))
    serve[serve.index("lsl")] = f"lsl:{stream}"  # other tests have outlets too
    with Process("replay", recording, "--lsl", stream, "--speed", 10):
        prediction = first_prediction(serve)
    assert prediction["model"] == card["name"]
    assert prediction["valence"]
