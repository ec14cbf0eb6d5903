"""Measurements that are too slow, or depend too much on the machine, to be tests.

These settings must be in place before any library loads: one thread, and nothing off loopback.
"""

import atexit
import os
import shutil
import tempfile
import uuid
from pathlib import Path


def isolate() -> None:
    """Child processes inherit the settings, and with them the same LSL session."""
    if "EEGAFFECT_BENCHMARK" in os.environ:
        return
    scratch = Path(tempfile.mkdtemp(prefix="eegaffect-benchmarks-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    (scratch / "lsl_api.cfg").write_text(
        "[ports]\nIPv6 = disable\n"
        "[multicast]\nResolveScope = machine\n"
        "MachineAddresses = {127.0.0.1}\nListenAddress = 127.0.0.1\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
        "[log]\nlevel = -3\n"
    )
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        EEGAFFECT_BENCHMARK=str(scratch),
        LSLAPICFG=str(scratch / "lsl_api.cfg"),
        ORT_DISABLE_TELEMETRY="1",
        EEGAFFECT_CACHE=str(scratch / "cache"),
        EEGAFFECT_HOME=str(scratch / "home"),
    )
