"""Run the command line, in this process or as a real one."""

import contextlib
import functools
import io
import json
import logging
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import httpx
import psutil
from websockets.sync.client import connect

from eegaffect.cli import main
from eegaffect.dsp import kernel_cache

PATIENCE_S = 120
SERVERS = [("serve",), ("demo",)]


@functools.cache
def compile_kernels():
    """A server's first start differs from later ones, and only its own tests want that."""
    if not kernel_cache.is_complete():
        subprocess.run([sys.executable, "-m", "eegaffect.runtime.warm_up"], check=True)


class Result(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def events(self):
        return [json.loads(line) for line in self.stdout.splitlines()]

    @property
    def json(self):
        return json.loads(self.stdout)


def cli(*arguments, status=0):
    """Run a command in this process, and insist on its exit status."""
    if arguments[:1] in SERVERS:
        compile_kernels()
    stdout, stderr = io.StringIO(), io.StringIO()
    argv = ["eegaffect", *map(str, arguments)]
    with (
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
        mock.patch.object(sys, "argv", argv),
        mock.patch.object(logging.getLogger("eegaffect"), "handlers", []),
        mock.patch.object(logging.getLogger("eegaffect_train"), "handlers", []),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    assert code == status, stderr.getvalue()
    return Result(code, stdout.getvalue(), stderr.getvalue())


def refusal(*arguments):
    """The message of a command that must exit with status 2."""
    return cli(*arguments, status=2).stderr


def wait_for(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


class Process:
    """A command as a process of its own, ended when the block is left."""

    def __init__(self, *arguments, python=sys.executable, module="eegaffect", **options):
        if arguments[:1] in SERVERS:
            compile_kernels()
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log"
        with self._log.open("w") as log:
            command = [python, "-m", module, *map(str, arguments)]
            self.popen = subprocess.Popen(command, stdout=log, stderr=log, **options)

    @property
    def log(self):
        return self._log.read_text()

    def expect(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, self.log
            return match

        return wait_for(found)

    @property
    def address(self):
        return self.expect(r"wss?://(\S+)/v1/events")[1]

    def feed(self, query=""):
        return subscribe(self.address, query)

    def interrupt(self):
        self.popen.send_signal(signal.SIGINT)
        return self.popen.wait(PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()
        self._folder.cleanup()


def serving(*arguments, **options):
    return Process("serve", *arguments, "--port", 0, **options)


def subscribe(address, query="", **options):
    return connect(f"ws://{address}/v1/events?{query}", proxy=None, max_queue=None, **options)


def until(feed, condition):
    """The events up to and including the first that meets the condition."""
    events, deadline = [], time.monotonic() + PATIENCE_S
    while not events or not condition(events[-1]):
        assert time.monotonic() < deadline, events[-5:]
        events.append(json.loads(feed.recv(PATIENCE_S)))
    return events


def is_prediction(event):
    return event["type"] == "prediction"


def in_state(state):
    return lambda event: event["type"] == "status" and event["state"] == state


def predicted_to(t):
    return lambda event: is_prediction(event) and event["t"] >= t


def http(server, **options):
    return httpx.Client(base_url=f"http://{server.address}", trust_env=False, timeout=60, **options)


def fitting_children(parent=None):
    """The children of this process, or of another, that fit a personal model or wait to."""
    children = psutil.Process(parent).children()
    commands = (child.as_dict(["cmdline"])["cmdline"] or () for child in children)
    return [
        c
        for c, words in zip(children, commands, strict=True)
        if "eegaffect.cli.fit_person" in words
    ]
