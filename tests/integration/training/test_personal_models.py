"""One person's model: its scores, fine-tuning, and the child process that calibration runs."""

import os
import shlex
import shutil
from dataclasses import replace

import numpy as np
import psutil
import pytest
from safetensors.numpy import load_file

from benchmarks.personal import add_sitting
from eegaffect.calibration.fitting import ModelFitter
from eegaffect.calibration.people import Person
from eegaffect.calibration.power import outlook
from eegaffect.errors import UserError
from eegaffect.events import DIMENSIONS
from eegaffect.formats.datasets.manifest import read_rows, write_rows
from eegaffect.inference.card import read_card
from eegaffect.inference.shipped import SHIPPED
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.loading import open_dataset
from eegaffect_train.evaluation.cross_validation import Experiment
from eegaffect_train.export.graphs import read_linear
from eegaffect_train.models.linear import LinearSettings
from eegaffect_train.training import CardMetadata, train
from support.processes import cli, fitting_children, refusal, wait_for
from support.signals import eeg, events_of, of_type


def test_a_model_with_nothing_proven_gives_way_unless_insisted_on(tmp_path):
    add_sitting(tmp_path, seed=1, response=0)
    command = "train", tmp_path, "--arch", "linear", "--out", tmp_path / "model"

    def predictions():
        return of_type(events_of(eeg(6), models=[tmp_path / "model"]), "prediction")

    assert "will not be served" in cli(*command).stdout
    assert {each["model"] for each in predictions()} >= {"band-index"}
    assert all(any(each[name] for name in DIMENSIONS) for each in predictions())
    cli(*command, "--insist")
    last = predictions()[-1]
    assert (last["model"], all(last[name] for name in DIMENSIONS)) == ("linear", True)


@pytest.mark.parametrize("trials", [4, 8, 12])
def test_the_outlook_says_whether_a_perfect_score_can_pass(trials, tmp_path):
    add_sitting(tmp_path, seed=3, response=2)
    write_rows(tmp_path / "manifest.csv", read_rows(tmp_path / "manifest.csv")[: 1 + trials])
    cli("train", tmp_path, "--arch", "linear", "--out", tmp_path / "model")
    card = read_card(tmp_path / "model")
    assert bool(card.served) == outlook(trials).enough == (trials == 12)
    assert any(score.balanced_accuracy == 1 for score in card.scores) == (trials > 4)


def test_only_a_real_persons_model_is_personal(tmp_path):
    add_sitting(tmp_path, seed=1, response=1)
    for simulated, evidence in ((True, "simulated"), (False, "personal")):
        dataset = replace(open_dataset(tmp_path), simulated=simulated)
        experiment = Experiment(dataset, LinearSettings(), DataConfig())
        card = train(experiment, (), CardMetadata(""), tmp_path / "model")
        assert (card.evidence, card.served) == (evidence, DIMENSIONS)
        assert [line.startswith("SIMULATED") for line in card.score_lines] == [simulated] * 3


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("me")
    for session in ("2030-01-01 09.00.00", "2030-01-02 09.00.00"):
        add_sitting(folder, seed=2, response=1, session=session)
    return folder


def test_later_sittings_are_scored_with_a_day_held_out(two_days, tmp_path):
    cli("train", two_days, "--arch", "linear", "--dimension", "arousal", "--out", tmp_path / "b")
    assert read_card(tmp_path / "b").scores[0].held_out == "2 days held out in turn"
    result = cli("evaluate", two_days, "--arch", "linear", "--json").json["results"][1]
    assert (result["protocol"], result["beats_chance"]) == ("day", True)
    assert list((two_days / "cache/features").iterdir())


def test_fine_tuning_starts_from_the_bundles_weights(two_days, tmp_path):
    cli("train", two_days, "--from", "sim-fstception", "--epochs", 1, "--out", tmp_path / "b")
    card = read_card(tmp_path / "b")
    assert (card.architecture, card.evidence) == ("fstception", "simulated")
    assert "arousal" in card.served
    before, after = (
        load_file(folder / "weights.safetensors")["temporal.recur.weight"]
        for folder in (SHIPPED / "sim-fstception", tmp_path / "b")
    )
    assert 0.99 < np.corrcoef(before.ravel(), after.ravel())[0, 1] < 1


@pytest.mark.parametrize("parent", ["activation", "eegmat-epoc"])
def test_a_shipped_model_is_fine_tuned_towards_its_own_weights(two_days, tmp_path, parent):
    cli("train", two_days, "--from", parent, "--epochs", 1, "--insist", "--out", tmp_path / "b")
    card = read_card(tmp_path / "b")
    assert (card.any_montage, card.served) == (parent == "activation", DIMENSIONS)
    before, after = read_linear(SHIPPED / parent)[0], read_linear(tmp_path / "b")[0][:, 2:4]
    assert 0.5 < np.corrcoef(np.diff(before).ravel(), np.diff(after).ravel())[0, 1] < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "band-index"], "only a network"),
        (["--from", "eegmat-cyton"], "does not fit"),
        (["--from", "sim-fstception", "--set", "hidden=8"], "keeps the architecture"),
        ([], "Give --arch"),
    ],
)
def test_fine_tuning_mistakes(two_days, tmp_path, options, message):
    assert message in refusal("train", two_days, "--out", tmp_path / "b", *options)


@pytest.fixture
def person(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_HOME", str(tmp_path / "home"))
    person = Person("me")
    person.folder.mkdir(parents=True)
    return person


@pytest.fixture
def in_the_child(tmp_path, monkeypatch):
    """Have the child process run some code as it starts."""

    def install(code):
        (tmp_path / "sitecustomize.py").write_text(f"import atexit, os, signal\n{code}\n")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return install


NOISE = r"atexit.register(lambda: [os.write(fd, b'Error: noise \xff\n') for fd in (1, 2)])"


def test_the_fit_returns_its_card_whatever_the_child_prints(person, in_the_child, monkeypatch):
    in_the_child(NOISE)
    fitter = ModelFitter(person)
    fitter.prepare()  # as in a sitting, before there is any trial
    add_sitting(person.folder, seed=2, response=1)
    card = fitter.fit()
    assert card == person.card()
    assert (card.name, card.evidence, "arousal" in card.served) == ("personal", "simulated", True)

    monkeypatch.chdir(person.folder)
    cli(*shlex.split(card.command)[1:])
    assert person.card() == card


def test_one_child_waits_for_the_fit_and_is_replaced_if_it_dies(person, in_the_child):
    in_the_child("os._exit(3) if os.read(0, 1) else None")
    fitter = ModelFitter(person)
    fitter.prepare()
    fitter.prepare()
    [child] = wait_for(fitting_children)
    child.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    with pytest.raises(UserError, match="exit status 3"):  # and not the signal that ended the first
        fitter.fit()


def test_the_fit_returns_a_user_error_whatever_the_child_prints(person, in_the_child):
    person.manifest.write_text("file,subject,trial,arousal\ngone.edf,me,1,7\n")
    in_the_child(NOISE)
    with pytest.raises(UserError, match=r"^No model was made\. .*gone\.edf.*are kept\.$") as raised:
        ModelFitter(person).fit()
    assert "noise" not in str(raised.value)


@pytest.mark.parametrize(
    ("death", "said"),
    [
        ("os._exit(3)", "exit status 3"),
        ("os._exit(0)", "exit status 0"),
        (
            "os.kill(os.getpid(), signal.SIGTERM)",
            "killed by signal 15" if os.name == "posix" else "exit status 15",
        ),
    ],
)
def test_a_child_that_dies_is_said_to_have_left_no_result(
    person, in_the_child, caplog, death, said
):
    shutil.copytree(SHIPPED / "band-index", person.model)  # an older model is no result
    in_the_child(f"os.write(2, b'Error: last output'); {death}")
    with pytest.raises(UserError, match=rf"ended without a result \({said}\)") as raised:
        ModelFitter(person).fit()
    assert "last output" not in str(raised.value)
    assert "last output" in caplog.text
