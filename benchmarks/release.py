"""The code of release 0.1.0, so that a benchmark can run it beside today's."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

COMMIT = "386c88f"

_ROOT = Path(__file__).parents[1]


def release_environment() -> dict[str, str]:
    """For a child process that imports the release. It is unpacked into `build` on first use."""
    folder = _ROOT / "build" / f"release-{COMMIT}"
    if not folder.exists():
        command = ["git", "archive", COMMIT, "service", "training", "models"]
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit("This benchmark needs the project's history. Run it in a full clone.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": f"{folder / 'service'}{os.pathsep}{folder / 'training'}"}
