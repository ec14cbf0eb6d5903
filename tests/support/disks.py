"""Disks that really refuse a write, even to root."""

import contextlib
import sys
from pathlib import Path

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and prlimit")

UNWRITABLE = Path("/proc/sys")
"""A folder in which nobody can make a file."""


@contextlib.contextmanager
def files_limited_to(size, server):
    """No file of this process can grow past `size` bytes, and that includes its log."""
    import resource

    before = resource.prlimit(server.popen.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.popen.pid, resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.prlimit(server.popen.pid, resource.RLIMIT_FSIZE, before)
