"""A folder that cannot be recorded in is refused before anyone relies on it."""

import pytest

from eegaffect.errors import UserError
from support.disks import UNWRITABLE, linux_only
from support.processes import refusal, wait_for

pytestmark = linux_only


def test_serve_refuses_it_at_the_start():
    message = refusal("serve", "sim", "--record", UNWRITABLE, "--port", 0)
    assert f"Cannot record in {UNWRITABLE}" in message


def test_calibrate_refuses_it_before_the_sitting(monkeypatch):
    monkeypatch.setenv("EEGAFFECT_HOME", str(UNWRITABLE))
    message = refusal("calibrate", "sim", "--no-browser", "--port", 0)
    assert "Cannot record the session" in message
    assert "EEGAFFECT_HOME" in message


@pytest.mark.parametrize("source", ["sim", "lsl:absent"])
def test_a_stream_refuses_it_whether_or_not_it_has_connected(live, source):
    stream = live.add(source)
    wait_for(lambda: source != "sim" or stream.layout)
    with pytest.raises(UserError, match="Cannot record in"):
        stream.record(UNWRITABLE)
    assert (stream.recording, stream.alarms) == (None, ())
