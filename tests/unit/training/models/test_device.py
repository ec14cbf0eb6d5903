import pytest
import torch
from typer.testing import CliRunner

from eegaffect.cli import app
from eegaffect.errors import UserError
from eegaffect_train.models.networks import device
from eegaffect_train.models.networks.device import run_probe, training_device


@pytest.fixture(autouse=True)
def _forget_choices():
    training_device.cache_clear()
    yield
    training_device.cache_clear()


def test_a_gpu_that_runs_the_probe_is_chosen(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(device, "run_probe", lambda _: run_probe("cpu"))
    assert [training_device(each) for each in ("auto", "cuda", "cpu")] == ["cuda", "cuda", "cpu"]


def test_a_gpu_that_is_available_but_has_no_kernels_is_not(monkeypatch, caplog):
    def fail(_):
        raise RuntimeError("no kernel image")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(device, "run_probe", fail)
    assert training_device("auto") == "cpu"
    assert "no kernel image" in caplog.text
    with pytest.raises(UserError, match=r"no kernel image.*--device cpu"):
        training_device("cuda")


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_the_flag_reaches_the_trainer(command, monkeypatch, tmp_path):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    run = CliRunner().invoke
    made = run(
        app, ["simulate", str(tmp_path), "--subjects", "3", "--trials", "8", "--seconds", "12"]
    )
    assert made.exit_code == 0, made.output
    out = ["--out", str(tmp_path / "model")] if command == "train" else []
    data = str(tmp_path / "manifest.csv")
    result = run(app, [command, data, "--arch", "fstception", "--device", "cuda", *out])
    assert "PyTorch could not start CUDA" in str(result.exception)
