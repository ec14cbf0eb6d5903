import re
import shutil

import edfio
import numpy as np
import pytest

from eegaffect.formats.datasets.manifest import Row, read_rows, write_rows
from eegaffect.montage.presets import HEADSETS
from eegaffect_train.evaluation import cross_validation
from eegaffect_train.simulation.cohort import Cohort
from eegaffect_train.simulation.layouts import write_manifest
from support.processes import cli, refusal


def evaluate(data, *options, arch="linear"):
    results = cli("evaluate", data, "--arch", arch, "--json", *options).json["results"]
    return {result["dimension"]: result for result in results}


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """White noise cut like DEAP: 3 s of baseline before each trial, and random labels."""
    folder, random, rows = tmp_path_factory.mktemp("noise"), np.random.default_rng(0), []
    for subject in (f"s{number}" for number in range(10)):
        signals = [
            edfio.EdfSignal(
                random.normal(0, 10, 20 * 63 * 128), 128, label=name, physical_dimension="uV"
            )
            for name in HEADSETS["daisy"]
        ]
        edfio.Edf(signals).write(folder / f"{subject}.edf")
        for trial in range(20):
            row, start = (
                {"file": f"{subject}.edf", "subject": subject, "trial": str(trial)},
                63 * trial,
            )
            rating = random.uniform(1, 9)
            rows.append(Row(**row, role="baseline", start_s=start, end_s=start + 3))
            rows.append(Row(**row, start_s=start + 3, end_s=start + 63, arousal=rating))
    write_rows(folder / "manifest.csv", rows)
    return folder


@pytest.mark.parametrize("baseline", ["person", "trial"])
@pytest.mark.parametrize("protocol", ["subject", "trial"])
def test_noise_gives_chance(noise, protocol, baseline):
    result = evaluate(noise, "--protocol", protocol, "--baseline", baseline)["arousal"]
    print(protocol, baseline, result["balanced_accuracy"], result["interval"])
    assert result["balanced_accuracy"] == pytest.approx(0.5, abs=0.08)
    assert not result["verdict"].startswith("better than chance")
    assert not result["leaky"]


@pytest.mark.parametrize("baseline", ["person", "none"])
def test_windows_of_noise_give_chance_without_trial_baselines(noise, baseline):
    result = evaluate(noise, "--protocol", "window", "--baseline", baseline)["arousal"]
    print(baseline, result["balanced_accuracy"])
    assert result["balanced_accuracy"] == pytest.approx(0.5, abs=0.05)


def test_windows_with_trial_baselines_find_emotion_in_noise_and_say_so(noise, tmp_path):
    leaky = "--protocol", "window", "--baseline", "trial"
    result = evaluate(noise, *leaky)["arousal"]
    print(result["balanced_accuracy"])
    assert result["balanced_accuracy"] > 0.85
    assert result["leaky"]
    assert result["verdict"] == "leaky: no evidence"
    shown = cli("evaluate", noise, "--arch", "linear", *leaky, "--report", tmp_path / "r.html")
    assert "LEAKY" in shown.stdout
    assert "LEAKY" in (tmp_path / "r.html").read_text()


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    write_manifest(folder, Cohort(subjects=10, trials=8, seconds=24), HEADSETS["epoc"])
    return folder


@pytest.mark.parametrize(
    ("arch", "carried"),
    [
        ("fc-tfs-cgru", ["valence", "arousal", "dominance"]),
        ("fstception", ["valence", "arousal", "dominance"]),
        ("r2g-st-bilstm", ["valence", "arousal", "dominance"]),
        ("energy-bilstm", ["arousal", "dominance"]),
        ("linear", ["valence", "arousal", "dominance"]),
    ],
)
def test_each_learns_unseen_simulated_people(cohort, arch, carried):
    results = evaluate(cohort, "--folds", 2, "--epochs", 8, arch=arch)
    for dimension in carried:
        # One summed signal carries dominance only faintly.
        least = 0.6 if (arch, dimension) == ("energy-bilstm", "dominance") else 0.7
        assert results[dimension]["balanced_accuracy"] > least
        assert results[dimension]["verdict"] == "better than chance"
        assert results[dimension]["simulated"]


def test_the_yardstick_on_real_eeg(data):
    result = evaluate(data / "eegmat/manifest.csv", "--folds", 5)["arousal"]
    assert result["balanced_accuracy"] >= 0.74
    assert (result["resampled"], len(result["subjects"])) == ("subjects", 27)


def test_an_interrupted_run_resumes_with_the_same_result(simulated_manifest, monkeypatch, tmp_path):
    whole = evaluate(simulated_manifest)
    monkeypatch.setenv("EEGAFFECT_CACHE", str(tmp_path))
    real, calls = cross_validation.fit, []

    def fit(*arguments, **options):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(cross_validation, "fit", fit)
    cli("evaluate", simulated_manifest, "--arch", "linear", status=130)
    assert evaluate(simulated_manifest) == whole
    assert len(calls) == 6 + 1


def test_the_cache_follows_content_not_names(simulated_manifest, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAFFECT_CACHE", str(tmp_path / "cache"))

    def entries():
        return len(list((tmp_path / "cache/features").iterdir()))

    evaluate(simulated_manifest)
    copy = shutil.copytree(simulated_manifest.parent, tmp_path / "copy")
    evaluate(copy)
    assert entries() == 6
    (copy / "s01.edf").write_bytes((copy / "s01.edf").read_bytes()[:-2] + b"\1\1")
    evaluate(copy)
    assert entries() == 7


def test_the_transductive_option_is_marked(simulated_manifest):
    options = "--folds", 2, "--epochs", 1, "--set", "discriminator=transductive"
    result = evaluate(simulated_manifest, *options, arch="r2g-st-bilstm")["arousal"]
    assert result["transductive"]
    assert any("TRANSDUCTIVE" in warning for warning in result["warnings"])


def test_the_report_stands_alone_and_keeps_names_as_text(simulated_manifest, tmp_path):
    rows = [
        r.model_copy(update={"subject": f"<b>{r.subject}"}) for r in read_rows(simulated_manifest)
    ]
    write_rows(simulated_manifest.with_name("tags.csv"), rows)
    report = tmp_path / "report.html"
    cli(
        "evaluate", simulated_manifest.with_name("tags.csv"), "--arch", "linear", "--report", report
    )
    page = report.read_text()
    assert "&lt;b&gt;s01" in page
    assert "<b>" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}


def test_more_folds_than_subjects_is_explained(simulated_manifest):
    assert "there are 6" in refusal(
        "evaluate", simulated_manifest, "--arch", "linear", "--folds", 7
    )


def test_doubtful_rows_are_pointed_out(simulated_manifest):
    rows = read_rows(simulated_manifest)
    rows[0] = rows[0].model_copy(update={"start_s": 9000, "end_s": 9030})
    rows[7] = rows[7].model_copy(update={"end_s": 40})
    write_rows(simulated_manifest.with_name("doubtful.csv"), rows[:14] + rows[15:])
    said = cli("evaluate", simulated_manifest.with_name("doubtful.csv"), "--arch", "linear").stderr
    for words in (
        "past the end",
        "no clean frame",
        "overlaps a trial for s02",
        "No baseline row for s03",
    ):
        assert words in said
