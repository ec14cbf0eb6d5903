"""The choice of device. The GPU is a stand-in that runs graphs on the CPU, or fails at them."""

import logging
import shutil

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx.reference import ReferenceEvaluator
from typer.testing import CliRunner

from eegaffect.cli import app
from eegaffect.errors import UserError
from eegaffect.inference import backend, probe
from eegaffect.inference.backend import Graph, choose_device
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.shipped import SHIPPED

PROVIDERS = ["CUDAExecutionProvider", "CPUExecutionProvider"]


class Gpu:
    starts = True
    fails_at = ""
    """An operator. As with cuDNN, the failure comes when it runs, not when its session opens."""
    offset = 0.0


@pytest.fixture
def gpu(monkeypatch):
    gpu = Gpu()

    class Session(onnxruntime.InferenceSession):
        def __init__(self, model, options, providers, **more):
            super().__init__(model, options, providers=PROVIDERS[1:], **more)
            self.operators = {node.op_type for node in onnx.load_from_string(model).graph.node}

        def get_providers(self):
            return PROVIDERS if gpu.starts else PROVIDERS[1:]

    def run_bound(graph, batch):
        if gpu.fails_at in graph._session.operators:
            raise RuntimeError("cuDNN is\nunavailable")
        results = graph._session.run(graph._results, {graph._given: batch})
        return [result + gpu.offset for result in results]

    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: PROVIDERS)
    monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: None)
    monkeypatch.setattr(onnxruntime, "set_default_logger_severity", lambda level: None)
    monkeypatch.setattr(Graph, "run_bound", run_bound)
    backend.cuda_problem.cache_clear()
    yield gpu
    backend.cuda_problem.cache_clear()


def test_the_probe_gives_what_the_reference_implementation_of_onnx_does():
    model, batch = onnx.load_from_string(probe.model()), probe.batch()
    onnx.checker.check_model(model, full_check=True)
    expected = ReferenceEvaluator(model).run(None, {probe.INPUT: batch})
    graph = Graph(probe.model(), probe.INPUT, probe.OUTPUTS, "cpu")
    np.testing.assert_allclose(graph.run_bound(batch), expected, atol=1e-5)
    assert np.std(expected) > 0.1


def test_a_gpu_that_runs_the_probe_is_chosen(gpu):
    assert [choose_device(each) for each in ("auto", "cuda", "cpu")] == ["cuda", "cuda", "cpu"]


@pytest.mark.parametrize("operator", ["Conv", "LSTM", "GRU"])
def test_a_gpu_that_opens_sessions_but_fails_at_networks_is_not(gpu, operator, caplog):
    gpu.fails_at = operator
    assert choose_device("auto") == "cpu"
    [warning] = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert "cuDNN is unavailable" in warning.getMessage()
    with pytest.raises(UserError, match=r"cuDNN is unavailable.*7\.5.*CUDA 13.*--device cpu"):
        choose_device("cuda")


@pytest.mark.parametrize("offset", [0.01, np.nan])
def test_nor_is_one_that_gives_wrong_results(gpu, offset):
    gpu.offset = offset
    assert choose_device("auto") == "cpu"
    with pytest.raises(UserError, match="differ from the CPU's"):
        choose_device("cuda")


@pytest.mark.parametrize(("driver", "cause"), [(False, "no driver"), (True, "did not load")])
def test_cuda_that_does_not_start_says_why(gpu, monkeypatch, driver, cause):
    gpu.starts = False
    monkeypatch.setattr(backend, "_has_nvidia_driver", lambda: driver)
    assert choose_device("auto") == "cpu"
    with pytest.raises(UserError, match=cause):
        choose_device("cuda")


def test_a_failure_of_the_gpu_is_not_blamed_on_the_model(gpu):
    gpu.fails_at = "Conv"
    with pytest.raises(UserError, match=r"runs on the CPU \(cuDNN is unavailable") as raised:
        Bundle(SHIPPED / "sim-fstception", "cuda")
    assert "Restore the folder" not in str(raised.value)


def test_a_damaged_model_is_not_blamed_on_the_gpu(gpu, tmp_path):
    folder = shutil.copytree(SHIPPED / "band-index", tmp_path / "model")
    (folder / "head.onnx").write_bytes(b"")
    with pytest.raises(UserError, match="Restore the folder"):
        Bundle(folder, "cuda")


@pytest.mark.parametrize("command", [["demo"], ["calibrate", "sim"]])
def test_commands_that_serve_take_a_device(gpu, command):
    gpu.fails_at = "LSTM"
    result = CliRunner().invoke(app, [*command, "--device", "cuda", "--port", "0", "--no-browser"])
    assert "cuDNN is unavailable" in str(result.exception)
