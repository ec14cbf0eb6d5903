"""Install as a user would, outside the checkout and without PyTorch or MNE."""

import json
import subprocess
import sys

import pytest

from support import ROOT
from support.processes import Process, is_prediction, serving, until
from support.research_formats import write_brainvision
from support.signals import eeg, of_type, write_csv

pytestmark = [pytest.mark.install, pytest.mark.timeout(1800)]


def run(*command, **options):
    return subprocess.check_output([*map(str, command)], text=True, **options)


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_demo_and_predict_work_when_installed(way, tmp_path):
    package = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        [package] = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    # Current setuptools has no pkg_resources, which BrainFlow reaches for.
    run(python, "-m", "pip", "install", "--quiet", "--upgrade", "setuptools")
    run(python, "-m", "pip", "install", "--quiet", "-c", ROOT / "constraints.txt", package)
    absent = ("torch", "mne", "pkg_resources")
    probe = f"from importlib.util import find_spec; print(*map(find_spec, {absent}))"
    assert run(python, "-c", probe, cwd=tmp_path) == "None None None\n"

    file = write_csv(tmp_path / "eeg.csv", eeg(6))
    lines = run(python.with_name("eegaffect"), "predict", file, cwd=tmp_path).splitlines()
    assert of_type([json.loads(line) for line in lines], "prediction")

    header = write_brainvision(tmp_path / "eeg.vhdr", eeg(6))
    command = [python.with_name("eegaffect"), "predict", header]
    refusal = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert refusal.returncode != 0
    assert "BrainVision" in refusal.stderr
    assert 'pip install ".[mne]"' in " ".join(refusal.stderr.split())

    here = {"python": python, "cwd": tmp_path}
    with Process("demo", "--port", 0, "--no-browser", **here) as demo, demo.feed() as feed:
        assert until(feed, is_prediction)[-1]["evidence"] == "simulated"
    with serving("brainflow:synthetic", **here) as server, server.feed("type=quality") as feed:
        assert len(until(feed, lambda event: True)[0]["channels"]) == 16
