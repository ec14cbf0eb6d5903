"""The names that other servers' streams go by, as those servers come and go."""

import contextlib

import pytest

from eegaffect.inference.registry import ModelRegistry
from eegaffect.remote.directory import Directory, Heartbeat
from eegaffect.runtime.service import Service

DESK = Heartbeat(name="lab:8765", streams={"desk": None}, wants={})


@pytest.fixture
def directory():
    with contextlib.closing(Service(ModelRegistry())) as service:
        yield Directory(service, "own")


def beat(directory, server, seconds):
    """Returns whether the server was asked for its streams' state at the last of these times."""
    for now in seconds:
        directory.check_timeouts(now, bus_is_up=True)
        behind = directory.on_heartbeat(server, DESK, now)
    return behind


def owners(directory):
    return {name: remote.server for name, remote in directory.remotes.items()}


@pytest.mark.parametrize("back_at", [1, 4])
def test_a_stream_gets_its_name_back_however_soon_its_server_restarts(directory, back_at):
    beat(directory, "killed", [0])
    assert beat(directory, "restarted", range(back_at, 5))
    assert owners(directory) == {"desk": "restarted"}


def test_two_computers_of_one_name_never_swap_streams(directory):
    for now in (0, 1):
        beat(directory, "one", [now])
        beat(directory, "other", [now])
    beat(directory, "other", range(2, 9))
    assert directory.peers["one"].silent
    assert owners(directory) == {"desk": "one", "desk@lab:8765": "other"}
