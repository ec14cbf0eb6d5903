"""Make a recording's report in a child process, which shares nothing with the live streams."""

import asyncio
import contextlib
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.concurrency import run_in_threadpool

from eegaffect.errors import TooMany, UserError

MOST_AT_ONCE = 2
LONGEST_S = 300.0

_POLL_S = 0.1
_LOWEST_PRIORITY = 19
_ENVIRONMENT = {"PYTHONIOENCODING": "utf-8", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_REFUSED, _REFUSAL = 2, "Error: "
"""The exit status of a command that was given bad input, and how its last words start."""

log = logging.getLogger(__name__)


class Reports:
    """Used from one event loop."""

    def __init__(self) -> None:
        self._running = 0

    async def make(self, recording: Path, abandoned: Callable[[], Awaitable[bool]]) -> bytes:
        """The page. The child is ended once it is `abandoned`, overdue, or the server stops."""
        if self._running >= MOST_AT_ONCE:
            raise TooMany(f"{MOST_AT_ONCE} reports are being made already. Ask again in a minute.")
        self._running += 1
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                page, output = Path(scratch, "report.html"), Path(scratch, "output.txt")
                child = await run_in_threadpool(_start, recording, page, output)
                try:
                    await _wait(child, abandoned)
                finally:
                    child.kill()
                    await run_in_threadpool(child.wait)
                return await run_in_threadpool(_result, child.returncode, page, output)
        except OSError as error:
            raise UserError(
                f"The report could not be made ({error}). Check the server's temporary folder."
            ) from error
        finally:
            self._running -= 1


def _start(recording: Path, page: Path, output: Path) -> subprocess.Popen[bytes]:
    arguments = ["report", str(recording.absolute()), "--out", str(page), "--device", "cpu"]
    with output.open("wb") as file:
        child = subprocess.Popen(
            # -P: nothing in the current folder may be imported.
            [sys.executable, "-P", "-m", "eegaffect", *arguments],
            env=os.environ | _ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, _LOWEST_PRIORITY)
    return child


async def _wait(child: subprocess.Popen[bytes], abandoned: Callable[[], Awaitable[bool]]) -> None:
    deadline = time.monotonic() + LONGEST_S
    while child.poll() is None:
        if time.monotonic() > deadline or await abandoned():
            raise UserError(
                f"The report was not ready within {LONGEST_S:g} s. Download the recording, and "
                "run `eegaffect report` on it."
            )
        await asyncio.sleep(_POLL_S)


def _result(status: int, page: Path, output: Path) -> bytes:
    if status == 0:
        return page.read_bytes()
    text = output.read_text("utf-8", "replace")
    if status == _REFUSED and _REFUSAL in text:
        raise UserError(f"No report was made. {text.partition(_REFUSAL)[2].strip()}")
    log.error("A report ended with status %d. Its output was:\n%s", status, text)
    raise UserError(f"No report was made: it ended with status {status}. See the server's log.")
