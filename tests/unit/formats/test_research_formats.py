"""BrainVision, EEGLAB, FIF and GDF, against what was written and against MNE's own reading."""

import gzip
import threading
import warnings
from functools import partial

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from eegaffect.formats.mne_raw import reading_with_mne, recording_from_raw
from support.exports import zipped
from support.research_formats import (
    WRITERS,
    raw_of,
    write_brainvision,
    write_eeglab,
    write_eeglab_7_3,
    write_fif,
    write_gdf,
)
from support.signals import EPOC, eeg

SAMPLES = eeg(8)
SAMPLES -= SAMPLES.mean(axis=0)
KINDS = [
    ("a.vhdr", write_brainvision),
    ("a.vhdr", partial(write_brainvision, whole=True)),
    ("a.vhdr", partial(write_brainvision, order="VECTORIZED")),
    ("a.vhdr", lambda path, samples: write_brainvision(path, samples / 1000, unit="mV")),
    ("a.set", write_eeglab),
    ("a.set", partial(write_eeglab, fdt=True)),
    ("a.set", partial(write_eeglab, nested=True)),
    ("a.set", partial(write_eeglab, nested=True, fdt=True)),
    ("a.set", write_eeglab_7_3),
    ("a_raw.fif", write_fif),
    ("a_raw.fif.gz", write_fif),
    ("a.gdf", write_gdf),
    ("a.gdf", partial(write_gdf, version=1)),
    ("a.gdf", lambda path, samples: write_gdf(path, samples / 1000, unit="mV")),
]


def by_mne(path):
    return mne.io.read_raw(path, verbose="error").get_data(units="uV").T


def markers(recording):
    return [(marker.t, marker.label, marker.duration) for marker in recording.markers]


def lost_rows(recording):
    return np.flatnonzero(np.isnan(recording.read()).all(axis=1)).tolist()


def zip_of(folder):
    files = {f"study/{file.name}": file.read_bytes() for file in sorted(folder.iterdir())}
    for file in folder.iterdir():
        file.unlink()
    (folder / "all.zip").write_bytes(zipped(files))
    return folder / "all.zip"


@pytest.mark.parametrize(("name", "write"), KINDS)
def test_values_equal_mnes_and_nothing_is_printed(tmp_path, capfd, name, write):
    recording = open_recording(path := write(tmp_path / name, SAMPLES))
    samples = recording.read()
    assert capfd.readouterr() == ("", "")
    assert (recording.layout.channels, recording.layout.rate, recording.notes) == (EPOC, 128, ())
    assert_allclose(samples, by_mne(path), rtol=1e-12)
    assert_allclose(samples, SAMPLES, atol=0.051)


@pytest.mark.parametrize(("name", "write"), [KINDS[0], *KINDS[4:6], KINDS[9], KINDS[11]])
def test_a_zip_of_its_files_is_one_recording(tmp_path, name, write):
    write(tmp_path / name, SAMPLES)
    assert_allclose(open_recording(zip_of(tmp_path)).read(), SAMPLES, atol=1e-4)


def test_a_zip_of_two_recordings_is_refused(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", SAMPLES)
    write_brainvision(tmp_path / "b.vhdr", SAMPLES)
    with pytest.raises(UserError, match="not of one recording"):
        open_recording(zip_of(tmp_path))


@pytest.mark.parametrize("name", WRITERS)
def test_names_in_upper_case(tmp_path, name):
    WRITERS[name](tmp_path / name, SAMPLES)
    for file in [*tmp_path.iterdir()]:
        file.rename(file.with_name(file.name.upper()))
    assert_allclose(open_recording(tmp_path / name.upper()).read(), SAMPLES, atol=1e-4)


@pytest.mark.parametrize("name", WRITERS)
def test_options_overrule_the_file(tmp_path, name):
    path = WRITERS[name](tmp_path / name, SAMPLES[:, :3], ["x", "y", "z"])
    with pytest.raises(UserError, match="--channels"):
        open_recording(path)
    recording = open_recording(path, SourceOptions(("Cz", "-", "T3"), rate=256, units="mV"))
    assert (recording.layout.channels, recording.layout.rate) == (("Cz", "T7"), 256)
    numbers = SAMPLES[:, [0, 2]] * (1e-6 if name.endswith(".fif") else 1)
    assert_allclose(recording.read(), 1000 * numbers, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("name", WRITERS)
def test_volts_for_microvolts_or_the_reverse_are_caught(tmp_path, name):
    wrong = SAMPLES * (1e6 if name.endswith(".fif") else 1e-6)
    recording = open_recording(WRITERS[name](tmp_path / name, wrong))
    assert_allclose(recording.read(), SAMPLES, atol=1e-3)
    assert "--units" in recording.notes[0]


def test_a_unit_that_mne_passes_over_is_guessed(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", SAMPLES / 1000, version=1, unit="mV")
    assert_allclose(open_recording(path).read(), SAMPLES, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "given", "label"),
    [
        (
            "a.vhdr",
            {
                "markers": [
                    "Stimulus,S  1,129,1,0",
                    "New Segment,,513,1,0",
                    "Stimulus,S  1,641,64,0",
                ]
            },
            "Stimulus/S  1",
        ),
        (
            "a.set",
            {"events": [("go", 129, np.empty(0)), ("boundary", 512.5, 99), ("go", 641, 64)]},
            "go",
        ),
        ("a.gdf", {"events": [(769, 129, 0), (32766, 513, 0), (769, 641, 64)]}, "769"),
    ],
)
def test_events_are_markers_and_a_join_is_a_break(tmp_path, name, given, label):
    path = WRITERS[name](tmp_path / name, SAMPLES, **given)
    recording = open_recording(path)
    assert markers(recording) == [(1, label, None), (5, label, 0.5)]
    assert lost_rows(recording) == [*range(384, 512)]
    assert "joined from 2 segments" in recording.notes[0]
    faster = open_recording(path, SourceOptions(rate=160))
    assert [marker.t for marker in faster.markers] == [0.8, 4]
    assert lost_rows(faster) == [*range(352, 512)]


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_a_fif_of_meg_and_eeg_with_triggers_bads_and_a_skip(tmp_path, date):
    names = ["MEG 0111", "EEG Fp1-Ref", "Fp2", "T3", "Oz", "A1", "STI 001", "STI 014"]
    types = ["mag", "eeg", "eog", "eeg", "eeg", "ecg", "stim", "stim"]
    table = np.c_[SAMPLES[:, :6], np.zeros((len(SAMPLES), 2))]
    table[256:260, 6:] = 5, 1
    notes = [(1, 2, "task"), (4, 1, "BAD_ACQ_SKIP"), (6, 0.5, "BAD_blink")]
    raw = raw_of(table, names, types, notes, first_samp=1280).set_meas_date(date)
    raw.info["bads"] = ["Oz", "MEG 0111"]
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = open_recording(tmp_path / "a_raw.fif")
    assert recording.layout.channels == ("Fp1", "T7", "Oz")
    assert markers(recording) == [(1, "task", 2), (2, "1", None), (6, "BAD_blink", 0.5)]
    expected = SAMPLES[:, [1, 3, 4]].copy()
    expected[512:640] = expected[:, 2] = np.nan
    assert_allclose(recording.read(), expected, atol=1e-4)
    assert recording.notes == ("Electrodes that it marks as bad count as missing: Oz.",)


def test_a_marker_channel_that_mne_takes_for_eeg(tmp_path):
    table = np.c_[SAMPLES, np.zeros(len(SAMPLES))]
    table[128:140, -1] = 7
    for name in ("a.vhdr", "a.set", "a.gdf"):
        path = WRITERS[name](tmp_path / name, table, [*EPOC, "Marker"])
        assert markers(open_recording(path)) == [(1, "7", None)]


def test_a_split_fif(tmp_path):
    samples = np.tile(SAMPLES, (5, 1))
    path = write_fif(tmp_path / "a_raw.fif", samples, split_size=2**20 + 150_000)
    second = tmp_path / "a_raw-1.fif"
    assert_allclose(open_recording(path).read(), samples, atol=1e-4)
    content = second.read_bytes()
    second.unlink()
    with pytest.raises(UserError, match=r"next part 'a_raw-1\.fif' is missing"):
        open_recording(path)
    second.write_bytes(path.read_bytes())
    with pytest.raises(UserError, match="should be another file"):
        open_recording(path)
    second.write_bytes(content)
    assert_allclose(open_recording(zip_of(tmp_path)).read(), samples, atol=1e-4)


def test_what_is_not_continuous_eeg_is_named(tmp_path):
    epochs = mne.make_fixed_length_epochs(raw_of(SAMPLES), preload=True, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    epochs.average().save(tmp_path / "a-ave.fif", verbose="error")
    raw_of(SAMPLES, types="mag").save(tmp_path / "meg_raw.fif", verbose="error")
    write_eeglab(tmp_path / "a.set", SAMPLES, trials=8.0, data=np.zeros((14, 128, 8)))
    joins = [f"New Segment,,{128 * n + 1},1,0" for n in range(1, 8)]
    write_brainvision(tmp_path / "a.vhdr", SAMPLES, markers=joins)
    for name, message in {
        "a-epo.fif": "of epochs, not of a continuous",
        "a-ave.fif": "evoked responses",
        "meg_raw.fif": "no EEG, only channels of type mag",
        "a.set": "of 8 epochs",
        "a.vhdr": "cut into 8 segments",
    }.items():
        with pytest.raises(UserError, match=message):
            open_recording(tmp_path / name)


def test_an_fdt_stands_for_its_set_and_may_be_renamed_with_it(tmp_path):
    write_eeglab(tmp_path / "a.set", SAMPLES, fdt=True).rename(tmp_path / "b.set")
    with pytest.raises(UserError, match=r"header 'a\.set' is missing"):
        open_recording(tmp_path / "a.fdt")
    data = (tmp_path / "a.fdt").rename(tmp_path / "b.fdt")
    assert_allclose(open_recording(data).read(), SAMPLES, atol=1e-4)
    data.write_bytes(data.read_bytes()[:-100])
    with pytest.raises(UserError, match="cut short"):
        open_recording(data)
    data.unlink()
    with pytest.raises(UserError, match=r"data file 'a\.fdt' is missing"):
        open_recording(tmp_path / "b.set")


@pytest.mark.parametrize(("name", "write"), [KINDS[4], KINDS[8], KINDS[9], *KINDS[11:13]])
@pytest.mark.parametrize("kept", [0.003, 0.05, 0.5, 0.9])
def test_a_cut_file_is_refused_at_once(tmp_path, name, write, kept):
    content = (path := write(tmp_path / name, SAMPLES)).read_bytes()
    path.write_bytes(content[: round(kept * len(content))])
    with pytest.raises(UserError, match="cut short"):
        open_recording(path)


@pytest.mark.parametrize("nested", [False, True])
def test_an_eeglab_data_set_saved_as_mat(tmp_path, nested):
    path = write_eeglab(tmp_path / "a.mat", SAMPLES, nested=nested)
    assert_allclose(open_recording(path).read(), SAMPLES, atol=1e-4)


def test_a_gzipped_set(tmp_path):
    content = write_eeglab(tmp_path / "a.set", SAMPLES).read_bytes()
    (tmp_path / "a.set.gz").write_bytes(gzip.compress(content))
    assert_allclose(open_recording(tmp_path / "a.set.gz").read(), SAMPLES, atol=1e-4)


@pytest.mark.parametrize("name", ["eeglab.set", "brainvision.vhdr", "mne_raw.fif"])
def test_files_that_others_wrote(data, name):
    path = data / "faults" / name
    assert_allclose(open_recording(path).read(), by_mne(path), rtol=1e-12)


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize("mistaken_by", [1, 1e6])
def test_a_silent_middle_says_nothing_of_the_unit(filler, mistaken_by):
    samples = np.tile(SAMPLES, (110, 1))
    samples[len(SAMPLES) * 30 : -len(SAMPLES) * 30] = filler
    recording = recording_from_raw(raw_of(samples * mistaken_by), SourceOptions())
    assert_allclose(recording.read()[: len(SAMPLES)], SAMPLES, atol=1e-6)
    assert bool(recording.notes) == (mistaken_by != 1)


def test_a_flat_recording_keeps_its_declared_unit():
    assert not recording_from_raw(raw_of(0 * SAMPLES), SourceOptions()).notes


def test_fif_labels_in_any_script(tmp_path):
    raw, labels = raw_of(SAMPLES), ["悲しい", "грусть", "R&D #1;"]
    raw.set_annotations(mne.Annotations([1, 2, 3], 0, labels))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    assert [marker.label for marker in open_recording(path).markers] == labels


def test_two_threads_that_open_files_leave_warnings_and_logging_as_they_were():
    before = list(warnings.filters), mne.utils.logger.level
    entered, first_has_left = threading.Event(), threading.Event()

    def second():
        with reading_with_mne("a file"):
            entered.set()
            first_has_left.wait(10)

    with reading_with_mne("a file"):
        (thread := threading.Thread(target=second)).start()
        entered.wait(0.1)
    first_has_left.set()
    thread.join()
    assert (warnings.filters, mne.utils.logger.level) == before
