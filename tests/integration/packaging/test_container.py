"""The Dockerfile's own commands, run in a clean environment. No image is built."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import distribution, requires
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from benchmarks.isolation import free_port
from eegaffect.cli import app
from support import ROOT
from support.processes import is_prediction, subscribe, until, wait_for

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


def instruction(start):
    return re.search(rf"^{start} (.*)$", DOCKERFILE, re.MULTILINE)[1]


@pytest.mark.install
@pytest.mark.timeout(1800)
def test_the_images_install_and_start_commands(tmp_path):
    port = str(free_port())

    def here(text):
        """The image's paths under a scratch folder, and its address on loopback."""
        text = re.sub(r"(?<![\w/])/(source|opt/eegaffect|data)\b", rf"{tmp_path}/\1", text)
        return text.replace("0.0.0.0", "127.0.0.1").replace("8765", port)

    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if line.startswith("!"):
            source, target = ROOT / line[1:], tmp_path / "source" / line[1:]
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python").symlink_to(Path(sys.executable).resolve())
    environment = " ".join(
        re.findall(r"^ENV ((?:PATH|NUMBA_CPU_NAME=generic).*)$", DOCKERFILE, re.MULTILINE)
    )
    settings = here(environment).replace("$PATH", f"{tmp_path}/bin:{os.defpath}")
    image = dict(pair.split("=", 1) for pair in shlex.split(settings)) | {
        "LSLAPICFG": os.environ["LSLAPICFG"]
    }
    subprocess.run(
        ["sh", *shlex.split(here(instruction("RUN sh")))], env=os.environ | image, check=True
    )
    shutil.rmtree(tmp_path / "source")
    assert not list(tmp_path.glob("opt/eegaffect/lib/*/site-packages/torch"))

    def kernels():
        return {
            file: file.stat().st_mtime_ns for file in Path(image["NUMBA_CACHE_DIR"]).rglob("*.nb?")
        }

    warm, options = kernels(), {"env": image, "cwd": tmp_path}
    start = json.loads(instruction("ENTRYPOINT")) + json.loads(here(instruction("CMD")))
    health = json.loads(here(instruction("HEALTHCHECK").partition("CMD")[2]))

    def healthy():
        return subprocess.run(health, stderr=subprocess.DEVNULL, **options).returncode == 0

    assert not healthy()
    image["EEGAFFECT_TOKEN"] = "secret"
    push = [
        "eegaffect",
        "push",
        "sim",
        "--rate",
        "250",
        "--speed",
        "5",
        "--to",
        f"127.0.0.1:{port}",
    ]
    with subprocess.Popen(start, **options) as server, subprocess.Popen(push, **options) as pusher:
        try:
            wait_for(healthy)
            with subscribe(f"127.0.0.1:{port}", "token=secret") as feed:
                until(feed, lambda event: is_prediction(event) and "energy" in event["model"])
        finally:
            pusher.kill()
            server.kill()
    assert warm
    assert kernels() == warm, "something was compiled after the build"


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux libraries")
@pytest.mark.parametrize("library", ["libsimpleble-c.so", "libunicorn.so"])
def test_the_image_has_what_brainflows_bluetooth_links_to(library):
    binary = Path(distribution("brainflow").locate_file(f"brainflow/lib/{library}")).read_bytes()
    linked = {name.decode() for name in re.findall(rb"\0(lib[\w+-]+)\.so\.\d+(?=\0)", binary)}
    packages = {"libdbus-1": "libdbus-1-3", "libbluetooth": "libbluetooth3"}
    in_base_image = {"libc", "libm", "libdl", "libpthread", "libgcc_s", "libstdc++"}
    needed = linked - in_base_image - {library.removesuffix(".so")}
    runtime = DOCKERFILE.partition("AS runtime\n")[2].partition("\nUSER")[0]
    assert needed
    assert {packages[name] for name in needed} <= set(runtime.split())


def test_the_gpu_target_takes_its_cuda_from_onnx_runtime():
    assert "cluster,cuda" in DOCKERFILE
    assert any("onnxruntime-gpu[cuda,cudnn]" in each for each in requires("eegaffect"))
    assert instruction("USER") != "0"


@pytest.mark.parametrize("file", ["compose.gpu.yaml", "compose.cluster.yaml"])
def test_compose_files_name_real_targets_and_flags(file):
    serve = get_command(app).commands["serve"]
    for service in yaml.safe_load((ROOT / "docker" / file).read_text())["services"].values():
        if "build" in service:
            assert f" AS {service['build']['target']}\n" in DOCKERFILE
            name, *arguments = service.get("command", json.loads(instruction("CMD")))
            assert name == "serve"
            serve.make_context(name, arguments)


@pytest.mark.skipif(not shutil.which("git"), reason="needs Git")
def test_the_install_script_keeps_its_line_ends_in_a_windows_clone(tmp_path):
    script = Path(shutil.copy(ROOT / "docker" / "install.sh", tmp_path))
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    git = ["git", "-C", tmp_path, "-c", "core.autocrlf=true"]
    for command in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=clone/"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    assert b"\r" not in (tmp_path / "clone" / script.name).read_bytes()
