"""Every experiment of every paper, on two simulated people in each layout that it takes."""

import re

import pytest

from eegaffect_train.reproduction.catalogue import load_paper, published
from support.processes import cli, refusal

SIZES = {
    "DEAP": ["--trials", 6],
    "DREAMER": ["--trials", 4, "--seconds", 12],
    "SEED": ["--seconds", 8, "--sessions", 2],
}
TINY = {
    "energy-bilstm": "hidden=4 min_history=2",
    "fc-tfs-cgru": "hidden=4 filters=2 step_s=1",
    "fstception": "hidden=4 filters=2 dense=8",
    "r2g-st-bilstm": "hidden=2 layers=1 window_s=2 step_s=2 history=2",
}


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    root = tmp_path_factory.mktemp("sets")
    for data, size in SIZES.items():
        cli("simulate", root / data, "--layout", data.lower(), "--subjects", 2, *size)
    return root


def reproduce(sets, arch, data, *options):
    changes = [*TINY[arch].split(), "replacement=false", "batch=500"]
    quick = "--folds", 2, "--epochs", 1, *(f"--set={change}" for change in changes)
    return cli("reproduce", sets / data, "--arch", arch, *quick, *options)


def experiments_on(arch, data):
    return {name: e for name, e in load_paper(arch).experiments.items() if data in e.accuracy}


@pytest.mark.parametrize(
    ("arch", "data"), [(a, d) for a in published() for d in SIZES if experiments_on(a, d)]
)
def test_every_experiment_runs_and_is_marked(sets, arch, data):
    results = reproduce(sets, arch, data, "--experiment", "all", "--json").json["results"]
    declared = experiments_on(arch, data)
    assert {(r["experiment"], r["dimension"]): r["paper_accuracy"] for r in results} == {
        (name, dimension): accuracy
        for name, each in declared.items()
        for dimension, accuracy in each.accuracy[data].items()
    }
    for result in results:
        name, theirs, ours = result["experiment"], result["as_published"], result["leak_free"]
        assert theirs["leaky"] == (not name.startswith(("subjects", "svm")))
        assert theirs["transductive"] == (arch == "r2g-st-bilstm" and not name.endswith("v4"))
        assert (ours["protocol"], ours["leaky"], ours["transductive"]) == ("subject", False, False)
        for run in (theirs, ours):
            assert run["simulated"]
            assert declared[name].variant.items() <= run["settings"].items()


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("train --out {}/model", r"^Epochs: 1 of 3, at most .+ left$"),
        ("evaluate --folds 2 --json", r"^fc-tfs-cgru folds: 0 of 2, .+ left; Epochs: 1 of"),
        (
            "reproduce --folds 2 --json --experiment subjects --experiment subjects-gru",
            r"^Experiments: 1 of 2, about .+ left; fc-tfs-cgru folds: 1 of 2, about .+ left$",
        ),
    ],
)
def test_the_time_left_goes_to_stderr(sets, command, line, tmp_path, monkeypatch):
    monkeypatch.setattr("eegaffect_train.progress._LINE_EVERY_S", (0, 0))
    monkeypatch.setenv("EEGAFFECT_CACHE", str(tmp_path / "cache"))
    changes = [*TINY["fc-tfs-cgru"].split(), "patience=1", "replacement=false", "batch=500"]
    tiny = (f"--set={change}" for change in changes)
    words = [word.format(tmp_path) for word in command.split()]
    shown = cli(*words, sets / "DEAP", "--arch", "fc-tfs-cgru", "--epochs", 3, *tiny)
    assert re.search(line, shown.stderr, re.MULTILINE)
    assert re.search(r"Features: 1 of 2, about .+ left", shown.stderr)
    assert not re.search(r"\d+ of \d+, (about|at most)", shown.stdout)


def windows_scored(result):
    return sum(map(sum, result["as_published"]["confusion"]))


def test_the_energy_paper_scores_each_trial_once_and_two_classes_leave_out_neutral(sets):
    names = "--experiment", "ten-folds", "--experiment", "ten-folds-two-class"
    results = reproduce(sets, "energy-bilstm", "SEED", *names, "--json").json["results"]
    assert [windows_scored(result) for result in results] == [2 * 2 * 15, 2 * 2 * 10]


def test_the_sessions_divide_the_windows_between_them(sets):
    names = "--experiment", "trials", "--experiment", "sessions"
    results = reproduce(sets, "fstception", "SEED", *names, "--json").json["results"]
    assert [result["session"] for result in results] == [None, 1, 2]
    together, first, second = map(windows_scored, results)
    assert together == first + second


def test_the_report_draws_the_papers_figures_and_needs_no_other_file(sets, tmp_path):
    names = (f"--experiment=subjects{band}" for band in ("", "-theta", "-gamma"))
    shown = reproduce(sets, "r2g-st-bilstm", "SEED", *names, "--report", tmp_path / "r.html")
    assert shown.stdout.splitlines()[2].split()[:3] == ["subjects-theta", "valence", "0.661"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.findall(r'<img alt="([^"]+)" src="data:', page) == [
        "Accuracy of each experiment",
        "Accuracy in each band",
        "Weight of each region",
        "Embedding at each stage of the network",
        *["Confusion matrix", "Balanced accuracy of each subject"] * 3,
    ]
    assert not re.search(r'href=|src="(?!data:)', page)
    for warning in ("TRANSDUCTIVE", "SIMULATED", "Your options changed"):
        assert warning in page
        assert warning in shown.stdout


def test_a_model_without_layers_has_a_report_too(sets, tmp_path):
    reproduce(sets, "energy-bilstm", "SEED", "--experiment=svm", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Confusion matrix" in page
    assert "Embedding" not in page


def test_the_list_needs_no_data():
    listed = cli("reproduce", "--list", "--json").json
    assert {each["arch"] for each in listed} == set(TINY)
    _, first, *_ = cli("reproduce", "--list", "--arch", "fstception").stdout.splitlines()
    assert first.split()[:4] == ["fstception", "trials", "DEAP,", "SEED"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give DATA and --arch"),
        (["--arch", "linear"], "no paper for 'linear'"),
        (["--arch", "fc-tfs-cgru"], "reports on DEAP and DREAMER, and this is SEED"),
        (["--arch", "r2g-st-bilstm", "--experiment", "trials-v1"], "no experiment 'trials-v1' on"),
        (["--arch", "fstception", "--set", "plv=false"], "no setting plv"),
        (["--arch", "fstception", "--report", "r.pdf"], "must end in .html"),
    ],
)
def test_mistakes_are_explained(sets, options, message):
    assert message in refusal("reproduce", sets / "SEED", *options)


def test_the_device_reaches_the_trainer(sets, monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    options = "--arch", "fstception", "--folds", 2, "--device", "cuda"
    assert "PyTorch could not start CUDA" in refusal("reproduce", sets / "SEED", *options)
