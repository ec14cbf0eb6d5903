"""The same evaluation in one process, in two, and on a Dask cluster."""

import json
import os
import subprocess
import sys

import pytest

from benchmarks.broker import answers
from benchmarks.isolation import free_port
from support.processes import wait_for


def evaluate(manifest, cache, *options):
    arguments = (
        "--arch",
        "linear",
        "--arch",
        "fstception",
        "--folds",
        "3",
        "--epochs",
        "2",
        "--json",
    )
    command = [sys.executable, "-m", "eegaffect", "evaluate", manifest, *arguments, *options]
    return json.loads(
        subprocess.check_output(command, env=os.environ | {"EEGAFFECT_CACHE": str(cache)})
    )


@pytest.fixture(scope="module")
def local(simulated_manifest, tmp_path_factory):
    return evaluate(simulated_manifest, tmp_path_factory.mktemp("cache"))


def test_two_local_jobs(simulated_manifest, local, tmp_path):
    assert evaluate(simulated_manifest, tmp_path, "--jobs", "2") == local


def test_a_two_worker_dask_cluster(simulated_manifest, local, tmp_path):
    """Each worker has a cache of its own, as on separate computers, and two threads."""
    port = free_port()
    address, loopback = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    loopback += ["--dashboard-address", "127.0.0.1:0"]

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *loopback]
        environment = os.environ | {"EEGAFFECT_CACHE": str(tmp_path / name)}
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "scheduler", "--port", str(port))]
    try:
        wait_for(lambda: answers(port))
        processes += [
            start(name, "worker", address, "--nthreads", "2", "--no-nanny") for name in "ab"
        ]
        assert evaluate(simulated_manifest, tmp_path / "client", "--scheduler", address) == local
        assert all(list((tmp_path / name).glob("features/*")) for name in "ab")
    finally:
        for process in processes:
            process.kill()
            process.wait()
