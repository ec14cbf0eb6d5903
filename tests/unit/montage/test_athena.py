import pytest
from brainflow import BoardIds

from eegaffect.devices.board_driver import load_brainflow
from eegaffect.devices.options import SourceOptions
from eegaffect.montage.presets import montage_argument, parse_montage


@pytest.mark.parametrize("name", ["Athena", "muse-s-athena"])
def test_the_preset_has_the_electrodes_that_brainflow_lists(name):
    listed = tuple(load_brainflow().BoardShim.get_eeg_names(BoardIds.MUSE_S_ATHENA_BOARD))
    assert parse_montage(name) == SourceOptions((name,)).labels == listed
    assert montage_argument(listed) == "muse"
