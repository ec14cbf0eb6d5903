"""From a BIDS folder shaped like FACED to scores, reports and live predictions. All simulated."""

import json
import shutil

import numpy as np
import pytest

from benchmarks import faced_like
from eegaffect.analysis.report import runs
from eegaffect.devices.options import SourceOptions
from eegaffect.features.baseline import Baseline
from eegaffect.features.extractor import frames_of
from eegaffect.formats import open_recording
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.loading import open_dataset
from eegaffect_train.fitting.preparation import prepare
from eegaffect_train.models.registry import choose_settings
from support.bids import CHANNELS, RATE, add_recording, noise, sidecar
from support.processes import cli, in_state, refusal, serving, until
from support.signals import of_type, values

FLAGS = "--montage", "epoc", "--dimension", "valence", "--scale", "0,7"


def write_people(root, effect):
    """Two caps and two rates, and one file in volts."""
    for number in range(6):
        cap = faced_like.OLD_CAP if number < 3 else faced_like.NEW_CAP
        rate = 250 if number == 2 else 125
        folder = faced_like.write_sidecars(root, number, cap, rate, 8, trial_s=10, pause_s=7)
        faced_like.write_signal(folder, number, rate, effect, in_volts=number == 1)
    return root


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("faced"), effect=True)


@pytest.fixture(scope="module")
def bundle(people, tmp_path_factory):
    out = tmp_path_factory.mktemp("model") / "bundle"
    cli("train", people, "--arch", "linear", *FLAGS, "--out", out)
    return out


def score(*arguments):
    [result] = cli("evaluate", *arguments, "--json").json["results"]
    return result


def receive(root, bundle, subject, trial):
    """Check that a served trial gives what `predict` does, and return its marker and valence."""
    picks = root, "--subject", subject, "--trial", trial, "--scale", "0,7", "--model", bundle
    expected = cli("predict", *picks).events
    with serving(*picks, "--speed", 10) as server, server.feed() as feed:
        received = values(until(feed, in_state("ended")))
    assert len(received)
    np.testing.assert_allclose(received, values(expected)[-len(received) :], atol=1e-4)
    [marker] = of_type(expected, "marker")
    assert of_type(expected, "prediction")[-1]["evidence"] == "simulated"
    return marker, received[-1, 1]


def test_a_planted_effect_is_recovered(people):
    result = score(people, "--arch", "linear", *FLAGS)
    assert result["balanced_accuracy"] > 0.8
    assert result["simulated"]
    assert "--scale" in refusal("evaluate", people, "--arch", "linear", *FLAGS[:4])


def test_no_effect_scores_chance(tmp_path):
    result = score(write_people(tmp_path, effect=False), "--arch", "linear", *FLAGS)
    assert result["balanced_accuracy"] == pytest.approx(0.5, abs=0.1)


def test_train_for_an_epoc_and_receive_predictions(people, bundle):
    card = json.loads((bundle / "card.json").read_text())
    assert len(card["electrodes"]) == 14
    marker, valence = receive(people, bundle, subject=1, trial=6)
    row = faced_like.read_table(people / "sub-001/eeg", "events.tsv")[6]
    assert (marker["label"], marker["scale"]) == ("Clip 6", [0, 7])
    assert marker["ratings"]["valence"] == float(row["Valence"]) > 3.5
    assert valence > 0


def test_the_same_under_the_real_sidecars(data, tmp_path):
    """To stay small, the files that FACED has at 1000 Hz are written at 125."""
    root = shutil.copytree(data / "bids/faced", tmp_path / "faced", copy_function=shutil.copyfile)
    assert "None of its 6 recordings is here" in refusal("report", root)
    for seed, folder in enumerate(sorted(root.glob("sub-*/eeg"))):
        folder.chmod(0o755)
        rate = 250 if folder.parent.name == "sub-036" else 125
        faced_like.write_signal(folder, seed, rate, effect=True, in_volts=seed == 1)
    trained = cli("train", root, "--arch", "linear", *FLAGS, "--out", tmp_path / "bundle")
    assert "168 rated trials of 6 people" in trained.stderr
    assert "skipped: 42." in trained.stderr
    assert score(root, "--arch", "linear", *FLAGS)["balanced_accuracy"] > 0.8
    marker, valence = receive(root, tmp_path / "bundle", subject=0, trial=12)
    assert marker["label"] == "My Neighbor Totoro"
    assert marker["ratings"] == pytest.approx({"valence": 4.0194, "arousal": 3.2460}, abs=1e-4)
    assert valence > 0
    shutil.rmtree(root, ignore_errors=True)


def test_a_replay_with_a_bad_electrode_gives_the_frames_of_training(tmp_path):
    path = add_recording(tmp_path)
    faced_like.write_table(sidecar(path, "channels.tsv"), [("name", "status"), ("P3", "bad")])
    [settings] = choose_settings(["linear"], {})
    config = DataConfig(montage=CHANNELS, scale=(1, 9))
    task, windows = prepare(open_dataset(tmp_path, config=config), settings, config, parallel=False)
    whole, features = open_recording(path), task.features
    rest = Baseline.of(features, whole.rest.frames(features, "", 1000))
    timed = frames_of(whole.blocks(), whole.layout, features)
    live = [frame - rest.mean for t, frame in timed if 25 + features.frame.window_s <= t <= 33]
    np.testing.assert_allclose(windows.trials[1].frames, live, atol=1e-3)


def test_a_bundle_knows_the_people_that_it_learnt_from(people, bundle):
    scored = cli("evaluate", people, "--model", bundle, "--scale", "0,7").stdout
    assert "trained on" in scored


def test_controls_run(people):
    flags = "--model", "band-index", "--controls", "--scale", "0,7", "--montage", "insight"
    moods = "--rating", "arousal=binary_label"
    controls = cli("evaluate", people / "sub-004", *flags, *moods, "--json").json["controls"]
    assert {"swapped", "gain", "muscle"} <= {control["control"] for control in controls}


def test_a_report_compares_a_column_s_conditions(people):
    command = "report", people, "--subject", 3, "--json", "--by"
    for by, labels in (
        ("binary_label", ["positive", "negative"]),
        ("Valence", ["high valence", "low valence"]),
    ):
        report = cli(*command, by, "--scale", "0,7").json
        assert [(c["label"], c["trials"]) for c in report["conditions"]] == [(x, 4) for x in labels]
    assert "--scale" in refusal(*command, "valence")


def test_a_report_is_the_same_when_its_arrays_wait_on_disk(tmp_path, monkeypatch):
    for number in range(2):
        add_recording(tmp_path, f"sub-{number}_task-a", samples=noise(seed=number))
    command = "report", tmp_path, "--model", "band-index", "--json"
    in_memory = cli(*command).json
    monkeypatch.setattr(runs, "_MOST_POWER_BYTES", 0)
    assert cli(*command).json == in_memory
    assert in_memory["people"] == 2


def test_what_export_writes_is_read_back(tmp_path):
    cli("simulate", tmp_path, "--layout", "deap", "--subjects", 1, "--trials", 2)
    names = "--subject", "01", "--task", "films"
    cli("export", tmp_path / "s01.dat", "--out", tmp_path / "out", "--format", "bids", *names)
    original, exported = open_recording(tmp_path / "s01.dat"), open_recording(tmp_path / "out")
    np.testing.assert_allclose(exported.read(), original.read(), atol=1e-3)
    assert [(m.t, m.label, m.scale) for m in exported.markers] == [
        (m.t, m.label, m.scale) for m in original.markers
    ]
    dataset = open_dataset(tmp_path / "out")
    trials = [s for run in dataset.sessions[0].runs() for s in run.segments if s.role == "trial"]
    assert [trial.ratings for trial in trials] == [m.ratings for m in original.markers if m.ratings]
    assert (dataset.scale, dataset.simulated) == ((1, 9), True)


@pytest.mark.parametrize("pause_s", [6, 0])
def test_without_rest_the_baseline_is_no_nearer_to_one_class(tmp_path, pause_s):
    """Everyone's gains drift, and all their low trials come first. There is no effect."""
    for number in range(8):
        samples, random = noise(30 + 16 * (6 + pause_s), number), np.random.default_rng(number)
        slopes = random.permutation(np.linspace(-0.5, 0.5, len(CHANNELS)))
        samples *= np.exp(np.outer(np.linspace(-1, 1, len(samples)), slopes))
        onsets = 30 + pause_s + np.arange(16) * (6 + pause_s)
        rows = [(t, 6, "film", "low" if n < 8 else "high") for n, t in enumerate(onsets)]
        rows.append((0, len(samples) / RATE, "opening", "n/a"))
        add_recording(tmp_path, f"sub-{number}_task-a", rows, samples=samples)

    def nearer_share(**options):
        """How often a low trial lies nearer to the baseline than a high one; 0.5 is chance."""
        [settings] = choose_settings(["linear"], {})
        dataset = open_dataset(tmp_path, SourceOptions(**options))
        _, windows = prepare(dataset, settings, DataConfig(), parallel=False)
        distances = np.array([np.linalg.norm(t.frames.mean(axis=0)) for t in windows.trials])
        low, high = (distances[windows.classes[:, 0] == label] for label in (0, 1))
        return (low[:, None] < high).mean()

    assert nearer_share() == pytest.approx(0.5, abs=0.15)
    assert nearer_share(rest=("opening",)) > 0.9  # what the first 30 s would give away


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_baseline_from_few_trials_weighs_them_alike(tmp_path, count):
    """Each trial is louder on an electrode of its own, so none should lie nearer than the rest."""
    for run in range(count):
        samples, rows = noise(40), [(0, 40, "film", 8 if run else 2)]
        samples[:, run] *= 2.5
        add_recording(tmp_path, f"sub-1_task-a_run-{run}", rows, samples=samples)
    [settings], config = choose_settings(["linear"], {}), DataConfig(scale=(1, 9))
    _, windows = prepare(open_dataset(tmp_path, config=config), settings, config, parallel=False)
    distances = [np.linalg.norm(trial.frames.mean(axis=0)) for trial in windows.trials]
    assert max(distances) < 1.25 * min(distances)
