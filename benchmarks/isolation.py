"""Keep a test run or a benchmark apart from the network, the user's files and other runs.

This module imports only the standard library, because `isolate` must be called before NumPy,
liblsl or ONNX Runtime loads: each reads its settings once.
"""

import atexit
import os
import shutil
import socket
import tempfile
import uuid
from pathlib import Path

_LSL_CONFIG = """\
[ports]
IPv6 = disable
PortRange = {ports}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""


def isolate_lsl(folder: Path, ports: int = 32) -> None:
    """Start a new LSL session for child processes. A search finds at most `ports` outlets."""
    config = folder / "lsl_api.cfg"
    config.write_text(_LSL_CONFIG.format(session=uuid.uuid4().hex, ports=ports))
    os.environ["LSLAPICFG"] = str(config)


def isolate() -> None:
    """Give this process a new LSL session on loopback, scratch folders and one compute thread.

    Child processes inherit all three, so they find this process's LSL streams and no others.
    """
    scratch = Path(tempfile.mkdtemp(prefix="eegaffect-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    isolate_lsl(scratch)
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        ORT_DISABLE_TELEMETRY="1",
        EEGAFFECT_CACHE=str(scratch / "cache"),
        EEGAFFECT_HOME=str(scratch / "home"),
    )


def free_port() -> int:
    """Return a TCP port on loopback that nothing is listening on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
