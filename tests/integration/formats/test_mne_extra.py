"""The research formats in the commands, and the commands without MNE."""

import subprocess
import sys

import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.formats import open_recording
from eegaffect_train.data.cache import file_digest
from eegaffect_train.data.manifest import read_manifest
from support.processes import cli
from support.research_formats import WRITERS, write_brainvision, write_eeglab
from support.signals import eeg, of_type, write_csv


def test_mne_is_not_imported_for_other_files(tmp_path):
    program = (
        "import atexit, sys; from eegaffect import Pipeline; from eegaffect.cli import main; "
        "atexit.register(lambda: print('mne' in sys.modules)); main()"
    )
    command = [sys.executable, "-c", program, "inspect", write_csv(tmp_path / "a.csv", eeg(3))]
    assert subprocess.check_output(command, text=True).splitlines()[-1] == "False"


def test_gdf_opens_in_a_process_that_has_not_used_mne(tmp_path):
    """MNE loads its modules lazily, so other tests could hide a missing import."""
    command = [
        sys.executable,
        "-m",
        "eegaffect",
        "inspect",
        WRITERS["a.gdf"](tmp_path / "a", eeg(1)),
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.stdout.split()[:2], result.stderr) == (["format", "gdf"], "")


@pytest.mark.parametrize(
    ("name", "kind"), [*zip(WRITERS, ["BrainVision", "EEGLAB", "FIF", "GDF"], strict=True)]
)
def test_without_the_extra_the_format_and_the_remedy_are_named(tmp_path, monkeypatch, name, kind):
    path = WRITERS[name](tmp_path / name, eeg(1))
    monkeypatch.setitem(sys.modules, "mne", None)
    message = " ".join(cli("inspect", path, status=2).stderr.split())
    assert f"{kind} file, which needs the mne extra" in message
    assert 'pip install ".[mne]"' in message


def test_as_a_baseline_and_in_a_report(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", eeg(12), markers=["Comment,task,129,1,0"])
    events = cli("predict", path, "--baseline-from", path, "--model", "band-index").events
    assert of_type(events, "baseline")[0]["origin"] == "file"
    cli("report", path, "--baseline-from", path, "--out", tmp_path / "a.html")
    assert "Comment/task" in (tmp_path / "a.html").read_text("utf-8")


def test_an_exported_fif_reads_back_with_its_gaps(tmp_path):
    samples = eeg(8)
    samples[200:300] = samples[500:501] = samples[600:700, 3] = samples[:, 5] = np.nan
    path = write_brainvision(tmp_path / "a.vhdr", samples, markers=["Comment,task,129,1,0"])
    cli("export", path, "--out", tmp_path / "a_raw.fif")
    recording = open_recording(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(recording.read(), samples, rtol=1e-6)
    assert [(marker.t, marker.label) for marker in recording.markers] == [(1, "Comment/task")]


@pytest.mark.parametrize("name", ["a.vhdr", "a.set"])
def test_the_feature_cache_is_keyed_by_the_samples_and_not_only_the_header(tmp_path, name):
    def digests():
        [session] = read_manifest(tmp_path / "manifest.csv", SourceOptions()).sessions
        return [file_digest(file) for file in session.files]

    (tmp_path / "manifest.csv").write_text(f"file,subject,arousal\n{name},s1,high\n")
    write_brainvision(tmp_path / "a.vhdr", eeg(2))
    write_eeglab(tmp_path / "a.set", eeg(2), fdt=True)
    before = digests()
    for data in ("a.eeg", "a.fdt"):
        (tmp_path / data).write_bytes(eeg(3, seed=2).astype("<f4").tobytes())
    assert digests() != before
