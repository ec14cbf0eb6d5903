"""BrainFlow's own Muse driver, with imitated headsets in range."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eegaffect.devices.options import SourceOptions
from eegaffect.sources import make_source
from eegaffect.sources.base import SourceUnavailable
from support.muses import Radio, build_brainflow
from support.processes import wait_for

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler"
)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    build_brainflow(folder := tmp_path_factory.mktemp("library"))
    return folder


@pytest.fixture
def radio(library, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(library)
    monkeypatch.setenv("MUSE_RADIO", str(tmp_path))
    return Radio(tmp_path)


def test_an_unnamed_muse_is_held_to_after_a_dropout(radio):
    muse = make_source("brainflow:muse-2")
    try:
        radio.bring_in_range("Watch-0001", "Muse-1A2B", "Phone-0002")
        muse.open()
        assert "Muse-1A2B answered" in muse.notes[0]
        muse.close()

        radio.bring_in_range("Muse-3C4D")
        with pytest.raises(SourceUnavailable, match=r"1A2B does not answer.*start the stream"):
            muse.open()
        muse.close()

        radio.bring_in_range("Muse-3C4D", "Muse-1A2B")
        muse.open()
        assert radio.heard == [
            "Muse-1A2B connected",
            "Muse-1A2B disconnected",
            "Muse-1A2B connected",
        ]
        assert (muse.identity, len(muse.notes), muse.warnings) == ("Muse-1A2B", 1, {})
    finally:
        muse.release()


def test_a_named_muse_counts_lost_packets_and_its_slow_release_holds_up_no_other(radio):
    radio.bring_in_range("Muse-3C4D", "Muse-1A2B")
    radio.send({n % 2**16: [n % 4096] * 12 for n in [*range(65500, 65520), *range(65550, 65560)]})
    muse = make_source("brainflow:muse-2", SourceOptions.from_dict({"serial_number": "Muse-1A2B"}))
    other = make_source("brainflow:synthetic")
    try:
        muse.open()
        samples = wait_for(muse.read).samples
        assert np.isnan(samples).sum(axis=0).tolist() == [360] * 4
        assert samples[-1].tolist() == [(65559 % 4096 - 2048) * 125 / 256] * 4

        other.open()
        with ThreadPoolExecutor() as pool:
            pool.submit(muse.close)
            for _ in range(10):
                wait_for(other.read)
            assert radio.heard == ["Muse-1A2B connected"]
        assert radio.heard == ["Muse-1A2B connected", "Muse-1A2B disconnected"]
    finally:
        muse.release()
        other.release()
