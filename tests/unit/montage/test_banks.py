import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.formats import open_recording
from eegaffect.montage.presets import HEADSETS
from support import exports
from support.signals import eeg


def banks(letters, size=32, prefix=""):
    return [f"{prefix}{letter}{n}" for letter in letters for n in range(1, size + 1)]


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        (banks("A"), "--channels biosemi32"),
        (banks("AB"), "--channels biosemi64"),
        (banks("ABCD"), "each of the 128 in order with --channels"),
        (banks("ABCDEF", 16, "EEG "), "each of the 96"),
        ([*banks("ABCD"), "Fp1"], "each of the 128"),
        ([f"{letter}{n:02}" for letter in "ABCDEF" for n in range(1, 17)], "each of the 96"),
        (["A1", "B22", "C3", "C4", "C21"], "each of the 5"),
        (banks("E", 128), r"were\. Name the 10-10 site of each of the 128"),
        (banks("E"), r"were\. Name the 10-10 site of each of the 32"),
    ],
)
def test_banks_are_refused(labels, advice):
    with pytest.raises(UserError, match=f"in banks.*{advice}"):
        SourceOptions().select_electrodes([*labels, "EXG1", "Status"])


def test_a_bank_label_cannot_be_chosen_as_a_site():
    with pytest.raises(UserError, match="names 2 columns, but there are 128"):
        SourceOptions(channels=("C3", "C4")).select_electrodes([*banks("ABCD"), "Status"])


@pytest.mark.parametrize("others", [["A1", "A2", "D11", "D12"], ["Cz", *banks("B")]])
def test_sites_beside_earlobes_or_spare_inputs_are_sites(others):
    found = SourceOptions().select_electrodes(["F3", "F4", "C3", "C4", *others])
    assert list(found)[:4] == ["F3", "F4", "C3", "C4"]


@pytest.mark.parametrize(("cap", "letters"), [("biosemi32", "A"), ("biosemi64", "AB")])
def test_the_caps_are_mnes(cap, letters):
    sites = pytest.importorskip("mne").channels.make_standard_montage(cap).ch_names
    found = SourceOptions(channels=(cap,)).select_electrodes(["Trig1", *banks(letters), "EX1"])
    assert found == {site: column for column, site in enumerate(sites, start=1)}
    assert cap not in HEADSETS


def test_a_bdf_file(tmp_path):
    samples = np.tile(eeg(2), 3)[:, :33]
    columns = dict(zip([*banks("A"), "EXG1"], samples.T, strict=True))
    (tmp_path / "a.bdf").write_bytes(exports.edf(columns, bdf=True))
    recording = open_recording(tmp_path / "a.bdf", SourceOptions(channels=("biosemi32",)))
    assert recording.layout.channels[-1] == "Cz"
    np.testing.assert_allclose(recording.read(), samples[:, :32], atol=0.01)
