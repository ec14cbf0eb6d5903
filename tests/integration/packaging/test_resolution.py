"""Each platform can install the package from wheels alone. Only metadata is fetched."""

import ast
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import ROOT
from support.platforms import PLATFORMS

pytestmark = pytest.mark.install

EXTRAS = ("--extra=cuda", "--extra=cluster", "--extra=mne", "--extra=train")
WHEELS = "--only-binary=:all:"
WAYS = {
    "base": (WHEELS,),
    "extras": (WHEELS, *EXTRAS),
    "pinned": (WHEELS, *EXTRAS, "--constraints=constraints.txt"),
    "newest": EXTRAS,
}
CASES = [
    (name, python, way)
    for way in WAYS
    for name, platform in PLATFORMS.items()
    for python in (platform.pythons[0], platform.pythons[-1])
]


def uv_environment():
    """uv does not read pip's settings, so it is told pip's index and certificates."""
    listing = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    settings = dict(line.split("=", 1) for line in listing.splitlines())
    variables = {"UV_SYSTEM_CERTS": "1", "MACOSX_DEPLOYMENT_TARGET": "14.0"}
    for section in ("global", "install", ":env:"):
        for option, variable in {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE"}.items():
            if value := settings.get(f"{section}.{option}"):
                variables[variable] = ast.literal_eval(value)
    return os.environ | variables


@pytest.fixture(scope="module")
def resolutions():
    """Several at once, since their time goes into waiting for the index."""
    options = {"cwd": ROOT, "env": uv_environment(), "capture_output": True, "text": True}

    def resolve(case):
        name, python, way = case
        command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", *WAYS[way]]
        command += ["--quiet", "--no-header", "--no-annotate"]
        command += ["--no-python-downloads", f"--python={sys.executable}"]
        command += [f"--python-platform={PLATFORMS[name].target}", f"--python-version={python}"]
        return subprocess.run(command, **options)

    with ThreadPoolExecutor(10) as pool:
        return dict(zip(CASES, pool.map(resolve, CASES), strict=True))


@pytest.mark.parametrize(("name", "python", "way"), CASES)
def test_it_resolves_to_wheels_and_one_onnx_runtime(resolutions, name, python, way):
    platform, result = PLATFORMS[name], resolutions[name, python, way]
    assert result.returncode == 0, result.stderr
    packages = {line.partition("==")[0] for line in result.stdout.splitlines()}
    assert {each for each in packages if each.startswith("onnxruntime")} == {platform.runtime}
    assert ("torch" in packages) == (platform.has_torch and way != "base")


@pytest.mark.parametrize(("name", "python"), [case[:2] for case in CASES if case[2] == "newest"])
def test_no_newer_release_would_be_compiled_instead(resolutions, name, python):
    """pip takes the newest release even if it has no wheel, unless a requirement rules it out."""
    assert resolutions[name, python, "newest"].stdout == resolutions[name, python, "extras"].stdout
