"""Reading BIDS: its layout, sidecars, ratings and faults, against MNE-BIDS and known answers."""

import json
import logging
import subprocess
import sys

import edfio
import mne
import mne_bids
import numpy as np
import pytest

from benchmarks.faced_like import write_table
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from eegaffect.formats.companions import only_companions_that
from eegaffect.formats.datasets.bids import tree
from eegaffect.formats.rest import read_rest
from eegaffect_train.data.config import DataConfig
from eegaffect_train.data.loading import open_dataset
from support.bids import CHANNELS, FILMS, HEADER, RATE, add_recording, noise, sidecar
from support.processes import cli, refusal


@pytest.fixture(autouse=True)
def _hear_the_log(caplog, monkeypatch):
    for name in ("eegaffect", "eegaffect_train"):
        monkeypatch.setattr(logging.getLogger(name), "handlers", [caplog.handler])
        caplog.set_level(logging.INFO, name)


def load(root, scale=(1, 9), **options):
    return open_dataset(root, SourceOptions.from_dict(options), DataConfig(scale=scale))


def segments(dataset, role="trial"):
    runs = (run for session in dataset.sessions for run in session.runs())
    return [segment for run in runs for segment in run.segments if segment.role == role]


def ratings(dataset, dimension="valence"):
    return [segment.ratings.get(dimension) for segment in segments(dataset)]


def lengths(dataset):
    return [round(segment.end_s - segment.start_s, 3) for segment in segments(dataset)]


def baseline(session):
    runs = [run for run in session.runs() if run.segments[0].role == "baseline"]
    return [run.recording.read() for run in runs]


@pytest.mark.parametrize("kind", ["EDF", "BDF", "BrainVision", "EEGLAB"])
def test_each_format_gives_what_mne_bids_reads(tmp_path, kind):
    info = mne.create_info([*CHANNELS[:5], "Fp1"], RATE, ["eeg"] * 5 + ["eog"])
    raw = mne.io.RawArray(noise().T / 1e6, info, verbose="error")
    raw.info["bads"] = ["P4"]
    extras = [{"Valence": 2.5}, {"Valence": 6.0}]
    raw.set_annotations(mne.Annotations([10.5, 30], [8, 9], ["sad", "glad"], extras=extras))
    path = mne_bids.BIDSPath("07", "a", "films", root=tmp_path, datatype="eeg")
    path = mne_bids.write_raw_bids(
        raw,
        path,
        format=kind,
        allow_preload=True,
        extra_columns_descriptions={"Valence": "Rated."},
        verbose="error",
    )
    theirs = mne_bids.read_raw_bids(path, verbose="error").pick("eeg")
    expected = theirs.get_data().T * 1e6
    expected[:, theirs.ch_names.index(*theirs.info["bads"])] = np.nan

    for ours in (open_recording(path.fpath), open_recording(tmp_path, SourceOptions(subject=7))):
        assert list(ours.layout.channels) == theirs.ch_names == ["F3", "F4", "P3", "P4", "O1"]
        np.testing.assert_allclose(ours.read(), expected, atol=1e-9)
        assert [(m.t, m.duration, m.label, m.ratings) for m in ours.markers] == [
            (10.5, 8, "sad", {"valence": 2.5}),
            (30, 9, "glad", {"valence": 6}),
        ]
    trial = open_recording(tmp_path, SourceOptions(trial=2, scale=(0, 7)))
    np.testing.assert_allclose(trial.read(), expected[25 * RATE : 39 * RATE], atol=1e-9)
    assert [(m.t, m.label, m.scale) for m in trial.markers] == [(5, "glad", (0, 7))]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.upper().encode("utf-16"),
        lambda text: text.replace("2.5", "2,5").replace("n/a", "").encode() + b"\n\t\t\n",
        lambda text: text.replace("\t", " \t ").encode(),
        lambda text: text.replace("\t", ",").replace("sad", '"sad, very"').encode(),
    ],
)
def test_events_saved_in_the_usual_ways(tmp_path, save):
    text = "onset\tduration\ttrial_type\tValence\n30\t9\tglad\t8\n5\tn/a\tgo\tn/a\n9\t8\tsad\t2.5\n"
    sidecar(add_recording(tmp_path), "events.tsv").write_bytes(save(text))
    dataset = load(tmp_path)
    assert (ratings(dataset), lengths(dataset)) == ([2.5, 8], [8, 9])


def test_sessions_runs_and_inherited_sidecars(tmp_path, caplog):
    for name in ("ses-a_task-films_run-10", "ses-a_task-films_run-2", "ses-b_task-films_run-1"):
        add_recording(tmp_path, f"sub-01_{name}", rows=None)
    own = add_recording(tmp_path, "sub-01_ses-a_task-films_run-3", [(5, 9, "own", 5)])
    write_table(tmp_path / "task-films_events.tsv", [HEADER, *FILMS[:2], FILMS[3]])
    write_table(tmp_path / "task-other_events.tsv", [HEADER, (1, 1, "wrong", 1)])
    (tmp_path / "events.json").write_text(
        '\ufeff{"VALENCE": {"Minimum": 0, "Maximum": 10}}', "utf-8"
    )
    sidecar(own, "events.json").write_text('{"valence": {"Description": "Rated."}}')
    for ignored in ("derivatives/clean", "sourcedata"):
        add_recording(tmp_path / ignored, "sub-02_task-films")

    dataset = load(tmp_path, scale=None)
    assert [(s.subject, s.name) for s in dataset.sessions] == [
        ("sub-01", "ses-a"),
        ("sub-01", "ses-b"),
    ]
    assert (dataset.scale, ratings(dataset)) == ((0, 10), [2, 8, 5, 2, 8, 2, 8])
    assert "7 rated trials of one person, on a scale of 0 to 10" in caplog.text
    assert "skipped: 3." in caplog.text
    assert open_recording(tmp_path, SourceOptions(trial=3)).markers[0].label == "own"
    with pytest.raises(UserError, match=r"has 4 recordings.*--trial 1 to 7"):
        open_recording(tmp_path)


def test_a_person_is_picked_by_number_or_by_folder(tmp_path):
    for number, label in enumerate(("000", "010", "ann"), start=1):
        add_recording(tmp_path, f"sub-{label}_task-a", [(5, 9, "film", number)])
    picked = [open_recording(tmp_path, SourceOptions(subject=number)) for number in (0, 10)]
    picked.append(open_recording(tmp_path / "sub-ann"))
    assert [each.markers[0].ratings["valence"] for each in picked] == [1, 2, 3]
    assert "sub-000, sub-010 and sub-ann" in refusal("inspect", tmp_path, "--subject", 1)


def test_a_row_without_a_duration_lasts_until_the_next(tmp_path, caplog):
    rows = [(-2, 6, "early", 1), (10, 0, "a", 2), (17, "n/a", "b", 8), (26, 20, "c", 3)]
    add_recording(tmp_path, rows=[*rows, (40, 99, "d", 4), ("n/a", 1, "e", 5)])
    assert lengths(load(tmp_path)) == [4, 7, 9, 14, 20]
    for said in ("until the next event", "overlap", "onset is not a number"):
        assert said in caplog.text


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (["Valence=PLEASURE"], [2, 8, 7]),
        (["valence=kind"], ["low", "high", "neutral"]),
        (["sad*:valence=low", "GLAD:valence=9"], ["low", 9]),
        (["kind=negative:valence=1", "valence=pleasure"], [1, 8, 7]),
    ],
)
def test_other_columns_and_trial_types_as_ratings(tmp_path, rules, expected):
    rows = [(9, 8, "sad 1", 2, "Negative"), (25, 8, "glad", 8, "positive")]
    header = (*HEADER[:3], "Pleasure", "kind")
    add_recording(tmp_path, rows=[*rows, (40, 8, "wall", 7, "neutral")], header=header)
    assert ratings(load(tmp_path, rating=rules)) == expected


def test_whole_tasks_as_ratings(tmp_path):
    for task in ("rest", "sums"):
        add_recording(tmp_path, f"sub-01_task-{task}", rows=None)
    dataset = load(tmp_path, None, rating=["task-rest:arousal=low", "task-sums:arousal=high"])
    assert (ratings(dataset, "arousal"), lengths(dataset)) == (["low", "high"], [60, 60])


def test_mistakes_in_naming_ratings_are_explained(tmp_path):
    add_recording(tmp_path, header=(*HEADER[:3], "Pleasure"))
    command = "evaluate", tmp_path, "--arch", "linear"
    assert "pleasure, and its trial types 'sad', 'glad'" in refusal(*command)
    assert "joy, which no events.tsv has" in refusal(*command, "--rating", "valence=joy")
    assert "No row matches 'mad'" in refusal(*command, "--rating", "mad:arousal=high")
    assert "cannot be read. Name a column" in refusal(*command, "--rating", "sad:valence=bad")


def test_a_scale_is_never_guessed(tmp_path):
    path = add_recording(tmp_path)
    with pytest.raises(UserError, match=r"from 2 to 8, and it does not state.*--scale"):
        load(tmp_path, scale=None)
    with pytest.raises(UserError, match=r"off the scale of 0 to 7.*--scale"):
        load(tmp_path, scale=(0, 7))
    replayed = open_recording(path)
    assert replayed.markers[0].scale is None
    assert any("--scale" in note for note in replayed.notes)


@pytest.mark.parametrize(
    ("levels", "scale", "expected"),
    [
        ({"1": "negative", "5": "neutral", "9": "positive"}, (1, 9), [1, 2]),
        ({"1": "positive", "2": "negative"}, (1, 9), ["high", "low"]),
        ({"0": "not at all", "1": "a little", "2": "very"}, (0, 2), [1, 2]),
    ],
)
def test_levels_are_a_scale_unless_they_are_codes(tmp_path, levels, scale, expected):
    path = add_recording(tmp_path, rows=[(10, 8, "a", 1), (25, 8, "b", 2)])
    sidecar(path, "events.json").write_text(json.dumps({"valence": {"Levels": levels}}))
    dataset = load(tmp_path, scale=None)
    assert (dataset.scale, ratings(dataset)) == (scale, expected)


def test_dimensions_on_different_scales_are_brought_to_one(tmp_path):
    path = add_recording(tmp_path, rows=[(10, 8, "a", -2, 75)], header=(*HEADER, "arousal"))
    ends = {"valence": {"Minimum": -4, "Maximum": 4}, "arousal": {"Minimum": 0, "Maximum": 100}}
    sidecar(path, "events.json").write_text(json.dumps(ends))
    assert segments(load(tmp_path, scale=None))[0].ratings == {"valence": -2, "arousal": 2}


def test_rest_comes_from_rows_or_from_a_task(tmp_path):
    rows = [(2, 12, "Fixation", "n/a"), (40, 8, "glad", 7)]
    path = add_recording(tmp_path, rows=rows)
    [piece] = baseline(load(tmp_path, rest=["fix*"]).sessions[0])
    np.testing.assert_allclose(piece, noise()[2 * RATE : 14 * RATE], atol=0.01)

    add_recording(tmp_path, "sub-01_task-rest", rows=None, samples=noise(20, seed=1))
    for [piece] in (baseline(load(tmp_path).sessions[0]), open_recording(path).rest.pieces):
        np.testing.assert_allclose(piece, noise(20, seed=1), atol=0.01)
    other = add_recording(tmp_path, "sub-01_task-eyes", rows=None, samples=noise(15, seed=2))
    np.testing.assert_allclose(read_rest(other).pieces[0], noise(15, seed=2), atol=0.01)


def test_without_rest_the_baseline_ignores_ratings_and_is_the_replay_s(tmp_path):
    path = add_recording(tmp_path)
    pieces = baseline(load(tmp_path).sessions[0])
    spans = [(18, 25), (0, 10), (33, 40)]
    expected = np.concatenate([noise()[start * RATE : end * RATE] for start, end in spans])
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=0.01)
    add_recording(tmp_path, rows=[(*row[:3], 10 - row[3]) for row in FILMS[:3]])
    replayed = open_recording(path, SourceOptions(trial=3)).rest.pieces
    np.testing.assert_array_equal(np.concatenate(replayed), np.concatenate(pieces))


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "uV"), (1, "V"), (1, "")])
def test_a_wrong_unit_is_caught_even_after_a_silent_start(tmp_path, factor, unit):
    samples = noise(2100) * 5
    samples[: 700 * RATE] = 0
    recording = open_recording(add_recording(tmp_path, samples=samples * factor, unit=unit))
    np.testing.assert_allclose(recording.read(), samples, atol=0.02)
    assert any("--units" in note for note in recording.notes) == bool(unit)


def test_channels_tsv_names_what_the_file_only_numbers(tmp_path):
    path = add_recording(tmp_path, labels=[f"Ch{number}" for number in range(6)])
    rows = zip(CHANNELS, ["eeg", "EOG", *["EEG"] * 4], ["n/a"] * 5 + ["BAD"], strict=True)
    write_table(sidecar(path, "channels.tsv"), [("name", "type", "status"), *rows])
    recording = open_recording(path)
    assert recording.layout.channels == ("F3", "P3", "P4", "O1", "O2")
    expected = noise()[:, [0, 2, 3, 4, 5]] * [1, 1, 1, 1, np.nan]
    np.testing.assert_allclose(recording.read(), expected, atol=0.01)


def test_one_person_s_bad_channel_costs_nobody_else(tmp_path):
    paths = [add_recording(tmp_path, f"sub-{number}_task-a") for number in range(3)]
    write_table(sidecar(paths[0], "channels.tsv"), [("name", "status"), ("F3", "bad")])
    assert set(load(tmp_path).electrodes) == set(CHANNELS)


ABSENCES = {
    "datalad get": lambda path: path.symlink_to("../../.git/annex/objects/aa/SHA256E-s1--0.edf"),
    "git annex get": lambda path: path.write_text("/annex/objects/SHA256E-s1--0.edf\n"),
    "git lfs pull": lambda path: path.write_text("version https://git-lfs.github.com/spec/v1\n"),
    "is empty": lambda path: path.touch(),
    "is absent": lambda path: None,
}


@pytest.mark.parametrize("remedy", ABSENCES)
def test_files_that_were_not_downloaded(tmp_path, caplog, remedy):
    path = add_recording(tmp_path)
    path.unlink()
    ABSENCES[remedy](path)
    for command in (["inspect", path], ["predict", tmp_path], ["report", tmp_path]):
        assert remedy in refusal(*command)
    add_recording(tmp_path, "sub-02_task-films")
    assert [session.subject for session in load(tmp_path).sessions] == ["sub-02"]
    assert "Leaving out 1 of 2 recordings, of sub-01" in caplog.text
    assert remedy in caplog.text


def test_a_damaged_recording_costs_only_itself(tmp_path, caplog):
    path = add_recording(tmp_path)
    path.write_bytes(path.read_bytes()[:300])
    assert f"{path.name}: It is an EDF or BDF file, but damaged" in refusal("report", tmp_path)
    add_recording(tmp_path, "sub-02_task-films")
    assert [session.subject for session in load(tmp_path).sessions] == ["sub-02"]
    assert f"Leaving out {path.name}" in caplog.text


def test_without_events_tsv_a_file_keeps_its_own_markers(tmp_path):
    edf = edfio.read_edf(path := add_recording(tmp_path, rows=None), lazy_load_data=False)
    edf.add_annotations([edfio.EdfAnnotation(12, 9, "sums"), edfio.EdfAnnotation(30, None, "end")])
    edf.write(path)
    markers = open_recording(path).markers
    assert [(m.t, m.duration, m.label) for m in markers] == [(12, 9, "sums"), (30, None, "end")]
    assert lengths(load(tmp_path, rating=["sums:arousal=high"])) == [9]


def test_gaps_that_export_filled_are_lost_again(tmp_path):
    rows = [(20, 10, "film", 3, "n/a"), (22, 1, "BAD_lost", "n/a", "n/a")]
    rows.append((25, 2, "BAD_missing", "n/a", "F4"))
    path = add_recording(tmp_path, rows=rows, header=(*HEADER, "channel"))
    trial = open_recording(path, SourceOptions(trial=1))
    expected = np.zeros((15 * RATE, len(CHANNELS)), bool)
    expected[7 * RATE : 8 * RATE] = expected[10 * RATE : 12 * RATE, 1] = True
    np.testing.assert_array_equal(np.isnan(trial.read()), expected)
    assert [marker.label for marker in trial.markers] == ["film"]


def test_an_annexed_file_is_read_through_its_link(tmp_path):
    path = add_recording(tmp_path)
    (store := tmp_path / ".git/annex/objects").mkdir(parents=True)
    path.symlink_to(path.rename(store / "SHA256E-s1--0.edf"))
    assert ratings(load(tmp_path)) == [2, 8, 7]


def test_a_recording_under_two_people_is_named(tmp_path, caplog):
    for number in range(3):
        add_recording(tmp_path, f"sub-{number}_task-a", samples=noise(seed=number))
    load(tmp_path)
    assert "same signal" not in caplog.text
    add_recording(tmp_path, "sub-3_task-a", samples=noise(seed=1))
    load(tmp_path)
    assert "sub-1 and sub-3 have recordings that begin with the same signal" in caplog.text


def test_onsets_beyond_the_recording_name_their_cause(tmp_path, caplog):
    path = add_recording(tmp_path, rows=[*FILMS, (70, 8, "late", 1)])
    assert ratings(load(tmp_path)) == [2, 8, 7]
    assert "beyond the end of the recording" in caplog.text
    sidecar(path, "eeg.json").write_text('{"RecordingDuration": 90}')
    assert any("cut short" in note for note in open_recording(path).notes)
    add_recording(tmp_path, rows=[(30, 900, "a", 2), (5000, 900, "b", 8)])
    assert "probably in samples" in refusal("evaluate", tmp_path, "--arch", "linear")


def test_a_server_reads_no_sidecar_that_it_may_not(tmp_path):
    path = add_recording(tmp_path, rows=None)
    write_table(tmp_path / "task-films_events.tsv", [HEADER, *FILMS])
    with (
        only_companions_that(lambda file: file.is_relative_to(path.parent)),
        pytest.raises(UserError, match="--allow-dir"),
    ):
        open_recording(path)


def test_without_the_extra(tmp_path, monkeypatch):
    path = add_recording(tmp_path)
    monkeypatch.setattr(tree, "find_spec", lambda name: None)
    for command in (["inspect"], ["report"], ["evaluate", "--arch", "linear"]):
        message = refusal(*command, tmp_path)
        assert "BIDS data set" in message
        assert 'pip install ".[mne]"' in message
    facts = cli("inspect", path, "--json").json
    assert (facts["format"], facts["markers"]) == ("edf", 0)
    assert "sidecars are not read" in facts["notes"][0]


def test_mne_is_not_imported_until_it_is_needed():
    code = "import sys, eegaffect_train.data.loading, eegaffect.analysis.report.runs\n"
    subprocess.run([sys.executable, "-c", code + "assert 'mne' not in sys.modules"], check=True)
