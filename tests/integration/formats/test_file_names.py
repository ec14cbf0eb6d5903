"""A file's name need not be UTF-8, though everything that eegaffect writes is."""

import json

import pytest

from eegaffect.sources import make_source
from support.processes import cli
from support.signals import eeg, write_csv

MUSE = ("TP9", "AF7", "AF8", "TP10")


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "caf\udce9.csv", eeg(14, MUSE), MUSE)


def test_report(file):
    assert r"caf\xe9.csv" in json.loads(cli("report", file, "--json").stdout)["title"]


def test_predict_and_replay(file):
    events = cli("predict", file, "--baseline-from", file).stdout.splitlines()
    assert {json.loads(event)["stream"] for event in events} == {r"caf\xe9"}
    assert make_source(str(file)).name == r"caf\xe9"
