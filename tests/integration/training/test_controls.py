"""The controls, on made-up people and on models whose faults are known by construction."""

import shutil

import edfio
import numpy as np
import onnx
import pytest
from scipy import signal

from eegaffect.devices.options import SourceOptions
from eegaffect.features.config import FrameConfig, bands_within
from eegaffect.formats.datasets.manifest import Row, read_rows, write_rows
from eegaffect.inference.card import CLASSES, Card, TrainingData, read_card, write_card
from eegaffect.montage.presets import HEADSETS
from eegaffect_train.data.fingerprints import fingerprints
from eegaffect_train.data.loading import open_dataset
from eegaffect_train.export.graphs import write_linear
from support.processes import cli, refusal
from support.signals import eeg, write_csv

ELECTRODES = HEADSETS["ganglion"]
TRIALS = [  # name, seconds, strength of alpha, arousal
    ("baseline", 32, 10, None),
    ("Steady rest", 20, 10, "low"),
    ("eyes_closed", 16, 30, None),
    ("pause", 6, 4, None),
    ("task", 40, 4, "high"),
]


def write_people(folder, seed, people=5, rated=True):
    """Alpha falls in the task and rises when the eyes close. Nothing else differs."""
    folder.mkdir()
    random, rows = np.random.default_rng(seed), []
    alpha_band = signal.butter(6, (9.5, 11.5), "bandpass", fs=128, output="sos")
    strength = np.repeat([x for _, _, x, _ in TRIALS], [128 * s for _, s, _, _ in TRIALS])
    for subject in (f"s{number}" for number in range(people)):
        noise, alpha = random.normal(size=(2, len(strength), len(ELECTRODES)))
        alpha = signal.sosfilt(alpha_band, alpha, axis=0)
        samples = 5 * noise + strength[:, None] * alpha / alpha.std()
        signals = [
            edfio.EdfSignal(column, 128, label=name, physical_dimension="uV")
            for name, column in zip(ELECTRODES, samples.T, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{subject}.edf")
        start = 0
        for name, seconds, _, arousal in TRIALS:
            row = {"file": f"{subject}.edf", "subject": subject, "trial": name}
            row |= {
                "start_s": start,
                "end_s": start + seconds,
                "arousal": arousal if rated else None,
            }
            rows.append(Row.model_validate(row | {"role": "trial" if start else "baseline"}))
            start += seconds
    write_rows(folder / "manifest.csv", rows)
    return folder


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("data") / "lab", seed=1)


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("data") / "field", seed=2, people=3)


def write_model(folder, band_weights, distance=False):
    """Arousal is a weighted sum of theta, alpha, beta and gamma; or, with `distance`, its size."""
    frame = FrameConfig(
        kind="entropy",
        bands=bands_within((4, 45)),
        window_s=1,
        step_s=0.5,
        history=4,
        min_history=4,
    )
    card = Card(
        name="made",
        architecture="linear",
        electrodes=ELECTRODES,
        passband=(4, 45),
        frame=frame,
        dimensions={"arousal": CLASSES[2]},
        evidence="heuristic",
        command="",
    )
    weights = np.zeros((len(ELECTRODES), 4, 1, 2))
    weights[:, :, 0, 1] = band_weights
    write_linear(folder, ["arousal"], weights, np.zeros((1, 2)))
    write_card(folder, card)
    if distance:
        head = onnx.load(folder / "head.onnx")
        head.graph.node[0].output[0] = "signed"
        head.graph.node.insert(1, onnx.helper.make_node("Abs", ["signed"], ["mean"]))
        onnx.save(head, folder / "head.onnx")
    return folder


@pytest.mark.parametrize(
    ("band_weights", "distance", "failed"),
    [
        ([1, -1, 0, 0], False, set()),
        ([1, -1, 0, 0], True, {"swapped", "eyes-closed"}),
        ([0, -1, 0, 0], False, {"gain"}),
        ([0, -1, 0, 1], False, {"muscle"}),
        ([-1, 1, 0, 0], False, {"task", "swapped", "eyes-closed"}),
    ],
    ids=["sound", "distance", "amplitude", "gamma", "backwards"],
)
def test_each_fault_fails_its_own_controls(lab, tmp_path, band_weights, distance, failed):
    model = write_model(tmp_path, band_weights, distance)
    found = cli("evaluate", lab, "--model", model, "--controls", "--json").json
    verdicts = {control["control"]: control["passed"] for control in found["controls"]}
    assert set(verdicts) == {"task", "swapped", "steady", "eyes-closed", "gain", "muscle"}
    assert {name for name, passed in verdicts.items() if not passed} == failed
    assert set(found["controls_not_run"]["made"]) == {"eyes-opened", "other-data"}


def test_band_index_is_scored_as_it_is_and_shown_in_plain_words(lab, tmp_path):
    report = tmp_path / "report.html"
    shown = cli("evaluate", lab, "--model", "band-index", "--controls", "--report", report).stdout
    for text in (" ".join(shown.split()), report.read_text()):
        assert "Passed swapped. On lab (5 people), with a task as the baseline" in text
        assert "FAILED muscle" in text
        assert "Did not run eyes-opened, which needs trials named eyes-opened" in text
    [result] = cli("evaluate", lab, "--model", "band-index", "--json").json["results"]
    assert (result["model"], result["dimension"], result["leaky"]) == (
        "band-index",
        "arousal",
        False,
    )
    assert result["auc"] > 0.95


def test_unrated_recordings_serve_for_the_controls_alone(tmp_path):
    rest = write_people(tmp_path / "rest", seed=3, people=1, rated=False)
    found = cli("evaluate", rest, "--model", "band-index", "--controls", "--json").json
    assert not found["results"]
    assert {"steady", "eyes-closed"} < {control["control"] for control in found["controls"]}
    assert "add --controls" in refusal("evaluate", rest, "--model", "band-index")


def test_a_rest_that_is_too_short_is_gathered_as_a_live_stream_would(tmp_path):
    brief = write_people(tmp_path / "brief", seed=4, people=1)
    baseline, *trials = read_rows(brief / "manifest.csv")
    early = trials[0].model_copy(update={"start_s": 10})
    write_rows(brief / "manifest.csv", [baseline.model_copy(update={"end_s": 4}), early])
    found = cli("evaluate", brief, "--model", "band-index", "--controls", "--json").json
    [steady] = (control for control in found["controls"] if control["control"] == "steady")
    assert steady["figures"] == {"unchanged": 1, "changes_a_minute": 0}


@pytest.mark.parametrize("listed_rest_s", [0, 4])
def test_a_gathered_baseline_does_not_make_the_gain_control_easier(tmp_path, listed_rest_s):
    """A model of amplitude alone, on a trial during most of which the baseline is gathered."""
    brief = write_people(tmp_path / "brief", seed=4, people=1)
    baseline, steady, *_ = read_rows(brief / "manifest.csv")
    rests = [baseline.model_copy(update={"end_s": listed_rest_s})] if listed_rest_s else []
    write_rows(brief / "manifest.csv", [*rests, steady.model_copy(update={"start_s": 4})])
    model = write_model(tmp_path, [0, 0, 1, 0])
    found = cli("evaluate", brief, "--model", model, "--controls", "--json").json
    [gain] = (control for control in found["controls"] if control["control"] == "gain")
    assert gain["figures"]["altered"] > 0.7


def test_a_ranking_of_too_few_people_says_that_it_may_be_luck(lab, field):
    found = cli("evaluate", lab, field, "--model", "band-index", "--controls", "--json").json
    tasks = (control for control in found["controls"] if control["control"] == "task")
    doubted = {each["people"]: "may be luck" in each["summary"] for each in tasks}
    assert doubted == {5: False, 3: True}


@pytest.fixture(scope="module")
def trained(lab, field, tmp_path_factory):
    out = tmp_path_factory.mktemp("trained") / "model"
    options = "--arch", "tangent", "--montage", "any", "--augment", 1, "--folds", 2, "--controls"
    cli("train", lab, "--hold-out", field, *options, "--out", out)
    return out


def test_a_cross_validated_model_is_fitted_to_everyone_and_keeps_its_controls(trained):
    card = read_card(trained)
    assert (card.training_data.subjects, card.training_data.trials) == (5, 10)
    assert [score.held_out for score in card.scores] == [
        "5 people of lab, held out in 2 folds",
        "3 people of field, a data set that it never saw",
    ]
    passed = {(each.control, each.data) for each in card.controls if each.passed}
    assert {("task", "lab"), ("swapped", "lab"), ("other-data", "field")} <= passed
    assert "Passed other-data. On field" in " ".join(cli("models", trained).stdout.split())


def test_people_whom_a_model_saw_are_known_under_any_name(trained, lab, field, tmp_path):
    renamed = shutil.copytree(lab, tmp_path / "strangers")
    rows = [
        row.model_copy(update={"subject": f"new {row.subject}"})
        for row in read_rows(renamed / "manifest.csv")
    ]
    write_rows(renamed / "manifest.csv", rows)
    namesake = shutil.copytree(field, tmp_path / "lab")
    seen, unseen = cli("evaluate", renamed, namesake, "--model", trained, "--json").json["results"]
    assert (seen["leaky"], seen["beats_chance"], unseen["leaky"]) == (True, False, False)
    assert "trained on 5 of the people" in seen["warnings"][0]
    assert "same recordings" in refusal("evaluate", lab, renamed, "--arch", "linear")


def test_data_that_a_model_may_have_seen_are_not_called_other_data(field, tmp_path):
    card = read_card(write_model(tmp_path, [1, -1, 0, 0]))
    untraced = TrainingData(name="lab", subjects=5, trials=10)
    write_card(tmp_path, card.model_copy(update={"evidence": "trained", "training_data": untraced}))
    found = cli("evaluate", field, "--model", tmp_path, "--controls", "--json").json
    assert "other-data" in found["controls_not_run"]["made"]


@pytest.mark.parametrize("option", [SourceOptions((*ELECTRODES, "-")), SourceOptions(units="mV")])
def test_nor_do_the_options_of_reading_hide_them(tmp_path, option):
    wider = write_people(tmp_path / "wider", seed=5, people=1)
    edf = edfio.read_edf((wider / "s0.edf").read_bytes())
    edf.append_signals(edfio.EdfSignal(edf.signals[0].data[::-1], 128, label="Cz"))
    edf.write(wider / "s0.edf")
    learnt = fingerprints(open_dataset(wider).sessions)
    assert learnt & fingerprints(open_dataset(wider, option).sessions)


def test_recordings_that_begin_without_signal_are_not_taken_for_each_other(tmp_path):
    def printed(seed):
        samples = np.vstack([np.zeros((20 * 128, 14)), eeg(20, seed=seed)])
        write_csv(tmp_path / f"{seed}.csv", samples)
        write_rows(tmp_path / "manifest.csv", [Row(file=f"{seed}.csv", subject="s")])
        return fingerprints(open_dataset(tmp_path).sessions)

    assert printed(1) == printed(1) != printed(2)


def test_a_pool_is_scored_for_each_data_set_and_with_each_left_out(lab, field):
    options = "--arch", "linear", "--folds", 2, "--controls", "--json"
    found = cli("evaluate", lab, field, *options).json
    people = {result["data"]: len(result["subjects"]) for result in found["results"]}
    assert people == {"lab": 5, "field": 3, "lab and field": 8}
    left_out = [each for each in found["controls"] if each["control"] == "other-data"]
    assert [(each["data"], each["passed"]) for each in left_out] == [("lab", True), ("field", True)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give --arch"),
        (["--model", "band-index", "--folds", 3], "nothing is trained"),
        (["--model", "band-index", "--dimension", "dominance"], "nothing to score"),
        (["--model", "band-index", "--montage", "O1,O2,P3,P4"], "does not fit"),
        (["--arch", "linear", "--controls", "--protocol", "trial"], "Leave out --protocol"),
        (["--model", "band-index", "--threshold", "4,7"], "Give one --threshold"),
        (["--arch", "linear", "--folds", 6], "Give --folds 5 or fewer"),
    ],
)
def test_mistakes(lab, options, message):
    assert message in refusal("evaluate", lab, *options)


@pytest.mark.parametrize("command", ["evaluate", "train"])
def test_one_person_is_not_told_to_give_what_the_controls_refuse(command, tmp_path):
    alone = write_people(tmp_path / "alone", seed=6, people=1)
    out = ("--out", tmp_path / "model") if command == "train" else ()
    said = refusal(command, alone, "--arch", "linear", "--controls", *out)
    assert "alone has only one" in said
    assert "evaluate --model" in said
