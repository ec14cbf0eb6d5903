"""A short run of the soak benchmark."""

import pytest

from benchmarks.broker import broker_program
from benchmarks.soak import soak


@pytest.mark.skipif(not broker_program(), reason="install nats-server to test the bus")
def test_nothing_is_lost_and_nothing_is_kept():
    found = soak(12)
    assert found.restarts
    assert found.sent > 12 * 128
    assert found.not_recorded == found.attentive.missed == found.attentive.gaps == 0
    assert found.attentive.received
    assert found.end[:3] == found.start[:3]
