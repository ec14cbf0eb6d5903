"""What `doctor` says of a source's electrodes."""

import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.diagnostics.source import check_source
from eegaffect.sources import make_source
from support.signals import eeg, sine, write_csv

CHANNELS = ("Fp1", "Fp2", "O1", "O2")
EEG = eeg(6, CHANNELS)


@pytest.fixture
def findings(tmp_path):
    def findings(samples, labels=CHANNELS, **options):
        file = write_csv(tmp_path / "eeg.csv", samples, labels)
        checks = check_source(make_source(str(file), SourceOptions(**options), 100), 5)
        return {
            c.name: (c.outcome, c.detail) for c in checks if c.outcome != "ok" and c.name != "rate"
        }

    return findings


def test_nothing_of_good_eeg(findings):
    assert findings(EEG) == {}


def test_one_signal_everywhere_is_one_fault(findings):
    [(name, (outcome, detail))] = findings(np.tile(EEG[:, :1], 4)).items()
    assert (name, outcome) == ("electrodes", "fault")
    assert detail.startswith("every electrode carries the same signal")


@pytest.mark.parametrize(
    ("first", "outcome", "words"),
    [
        (np.arange(len(EEG)) % 256, "fault", "Fp1 is a packet counter"),
        (np.random.default_rng(0).normal(0, 2, len(EEG)), "fault", "only amplifier noise"),
        (EEG[:, 0] + sine(50, 6, 128, 200), "note", "usable 100% of the time, but Fp1 is picking"),
    ],
    ids=["counter", "amplifier noise", "hum"],
)
def test_the_cause_is_named(findings, first, outcome, words):
    found = findings(np.column_stack([first, EEG[:, 1:]]))
    assert list(found) == ["Fp1"]
    assert found["Fp1"][0] == outcome
    assert words in found["Fp1"][1]


def test_no_contact_is_not_blamed_on_the_link(findings):
    labels = [*CHANNELS, *(f"CQ.{name}" for name in CHANNELS)]
    found = findings(np.hstack([EEG, 0 * EEG]), labels)
    assert tuple(found) == CHANNELS
    assert all(outcome == "fault" and "not in contact" in why for outcome, why in found.values())


@pytest.mark.parametrize(
    ("factor", "found", "remedy"),
    [
        (1e3, "1,000 times too large", "Give --units nV"),
        (1e6, "1,000,000 times too large", "the true unit with --units"),
        (1e-3, "1,000 times too small", "Give --units mV"),
    ],
)
def test_a_wrong_unit_is_a_fault(findings, factor, found, remedy):
    outcome, detail = findings(EEG * factor, units="uV")["units"]
    assert outcome == "fault"
    assert detail.startswith(found)
    assert remedy in detail


def test_lost_samples_are_not_blamed_on_the_electrodes(findings):
    samples = EEG.copy()
    samples[192:448] = np.nan
    [(name, (outcome, detail))] = findings(samples).items()
    assert (name, outcome) == ("link", "fault")
    assert detail.endswith("of samples lost. They are missing from the recording.")
