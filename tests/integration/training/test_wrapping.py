"""Real PyTorch networks through `wrap_model`, and a wrapped model through every command."""

import copy
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import torch
from braindecode.models import EEGNetv4, ShallowFBCSPNet
from safetensors.torch import save_file
from torch import nn

import eegaffect
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import read_card
from support import ROOT
from support.processes import cli, is_prediction, refusal, serving, until
from support.signals import eeg, sine, write_csv
from support.wrapped import FLAGS, INSIGHT, predictions, wrap, write_network

PAGE = (ROOT / "docs/own-model.md").read_text("utf-8")
FACTORY = """
from torch import nn

def build():
    return nn.Sequential(nn.Conv1d(5, 3, 9), nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(3, 2))
"""

pytestmark = pytest.mark.filterwarnings("ignore:LogSoftmax final layer", "ignore:Using padding")


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def assert_serves_its_own_output(bundle, network, rate=128):
    samples = eeg(12, INSIGHT, rate)
    windows = torch.from_numpy(eegaffect.model_windows(bundle, samples, INSIGHT, rate)[1])
    with torch.no_grad():
        own = torch.stack([network.eval()(window[None]).ravel() for window in windows])
    found = [each.arousal.value for each in predictions(bundle, samples, rate=rate)]
    np.testing.assert_allclose(found, own.softmax(1)[:, 1], atol=1e-4)
    return found


@pytest.mark.parametrize(
    ("kind", "rate", "options"),
    [(EEGNetv4, 128, {}), (ShallowFBCSPNet, 250, {"final_conv_length": "auto"})],
)
def test_a_trained_braindecode_network_is_served_to_1e_4(tmp_path, kind, rate, options):
    network = kind(n_chans=5, n_outputs=2, n_times=2 * rate, **options)
    untrained = wrap(network, tmp_path, rate=rate, window_s=2)
    windows = eegaffect.model_windows(untrained, eeg(20, INSIGHT, seed=2), INSIGHT, 128)[1]
    x, power = torch.from_numpy(windows), windows[:, 0].var(axis=1)
    y = torch.from_numpy(power > np.median(power)).long()
    for layer in network.modules():
        if isinstance(layer, nn.BatchNorm2d):
            layer.momentum = 0.5
    optimiser = torch.optim.Adam(network.train().parameters(), 0.003)
    for _ in range(8):
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(x), y).backward()
        optimiser.step()
    before = copy.deepcopy(network.state_dict())

    bundle = wrap(network, tmp_path, rate=rate, window_s=2)

    assert all(layer.training for layer in network.modules())
    assert all(torch.equal(value, before[name]) for name, value in network.state_dict().items())
    assert np.ptp(assert_serves_its_own_output(bundle, network, rate=256)) > 0.02
    with torch.no_grad():
        frames = eegaffect.model_windows(bundle, eeg(20, INSIGHT), INSIGHT, 128)[1]
        outputs = network(torch.from_numpy(frames))
    np.testing.assert_allclose(Bundle(bundle).encode(frames), outputs, atol=1e-4)
    assert read_card(bundle).largest_batch > 1


class Recurrent(nn.Module):
    def __init__(self):
        super().__init__()
        self.gru, self.out = nn.GRU(5, 4, batch_first=True), nn.Linear(4, 2)

    def forward(self, x):
        return self.out(self.gru(x / 10)[0][:, -1])


class OneAtATime(nn.Linear):
    def forward(self, x):
        return super().forward(x.reshape(1, -1) / 10).squeeze()


class MixesItsBatch(nn.Linear):
    def forward(self, x):
        return super().forward(x.flatten(1) / x.abs().mean())


class MaxNorm(nn.Module):
    def forward(self, weight):
        return weight.renorm(2, 0, 0.05)


def constrained():
    layer = nn.Linear(640, 2)
    nn.utils.parametrize.register_parametrization(layer, "weight", MaxNorm())
    return nn.Sequential(nn.Flatten(), layer)


def dilated():
    layer = nn.Conv1d(5, 1, 4, dilation=3, padding="same")
    return nn.Sequential(layer, nn.Flatten(), nn.Linear(128, 2))


def over_images():
    layers = nn.Conv2d(1, 2, (5, 9)), nn.BatchNorm2d(2), nn.Dropout(), nn.AvgPool2d((1, 8))
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(30, 2))


@pytest.mark.parametrize(
    ("build", "given", "axes", "largest_batch"),
    [
        (over_images, False, "batch,1,channels,time", 32),
        (Recurrent, False, "batch,time,channels", 32),
        (dilated, False, "batch,channels,time", 32),
        (constrained, True, "batch,channels,time", 32),
        (lambda: OneAtATime(640, 2), True, "batch,channels,time", 1),
        (lambda: MixesItsBatch(640, 2), True, "batch,channels,time", 1),
    ],
)
def test_modules_as_people_write_them(tmp_path, build, given, axes, largest_batch):
    network = build()
    card = read_card(wrap(network, tmp_path, axes=axes if given else None))
    assert (card.settings["axes"], card.largest_batch) == (axes, largest_batch)
    assert_serves_its_own_output(tmp_path / "mine", network)


def test_a_module_whose_export_takes_another_branch_is_refused(tmp_path):
    class Branching(nn.Linear):
        def forward(self, x):
            return super().forward(x.flatten(1) / 10) * (1 if x.std() > 20 else -1)

    with pytest.raises(eegaffect.UserError, match="differs from the network by"):
        wrap(Branching(640, 2), tmp_path, axes="batch,channels,time")
    assert not list(tmp_path.iterdir())


def test_the_pages_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names)
    assert names["windows"].shape == (len(names["times"]), 5, 256)
    assert len(names["outputs"]) > 20


def test_the_pages_wrap_commands_run_and_unpickle_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "network.py").write_text(FACTORY)
    exec(FACTORY, names := {})
    network = names["build"]()
    torch.save(network.state_dict(), "weights.pt")
    write_network("net.onnx", ("n", 5, 256))
    from_onnx, from_module = re.findall(r"^eegaffect (wrap .*)", PAGE, re.MULTILINE)
    assert "256 samples at 128 Hz" in cli(*shlex.split(from_onnx)).stdout
    cli(*shlex.split(from_module))
    assert_serves_its_own_output("mine", network)

    save_file(network.state_dict(), "weights.safetensors")
    cli("wrap", "network:build", "--weights", "weights.safetensors", "--out", "safe", *FLAGS)
    del sys.modules["network"]
    assert_serves_its_own_output("safe", network)

    torch.save(network, "whole.pt")
    torch.save(nn.Linear(2, 2).state_dict(), "other.pt")
    for arguments, message in {
        ("whole.pt",): "unpickles no network",
        ("network.py:build", "--weights", "whole.pt"): "is not unpickled",
        ("network.py:build", "--weights", "other.pt"): "does not fit the network",
        ("network.py:make",): "could not be called",
        ("network.py",): "as in network.py:build",
        ("absent.onnx",): "There is no file",
    }.items():
        assert message in refusal("wrap", *arguments, "--out", "refused", *FLAGS)


def test_an_onnx_file_is_wrapped_without_pytorch(tmp_path):
    network = write_network(tmp_path / "net.onnx")
    program = (
        "import atexit, sys; from eegaffect.cli import main;"
        "atexit.register(lambda: print('torch' in sys.modules)); main()"
    )
    arguments = map(str, ("wrap", network, "--out", tmp_path / "mine", *FLAGS))
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    assert printed.splitlines()[-1] == "False"
    assert read_card(tmp_path / "mine").evidence == "external"


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wrapped")
    return wrap(write_network(folder / "net.onnx", (1, 5, 250)), folder, rate=250)


def test_predict_serve_and_report_agree_on_it(tmp_path, bundle):
    recording = tmp_path / "sitting.csv"
    write_csv(recording, eeg(45, INSIGHT), INSIGHT)
    offline = filter(is_prediction, cli("predict", recording, "--model", bundle).events)
    expected = {event["t"]: event["arousal"] for event in offline}
    with serving(recording, "--model", bundle, "--speed", 4) as server, server.feed() as feed:
        events = until(feed, is_prediction)
    assert events[-1]["evidence"] == "external"
    assert events[-1]["arousal"] == expected[events[-1]["t"]]
    cli("report", recording, "--model", bundle, "--out", tmp_path / "report.html")
    assert "a network that eegaffect did not train" in (tmp_path / "report.html").read_text("utf-8")


def test_evaluate_says_that_it_cannot_know_the_training_data(bundle, simulated_manifest):
    command = "evaluate", simulated_manifest, "--model", bundle
    assert "EXTERNAL: eegaffect did not train mine" in cli(*command).stdout
    found = cli(*command, "--controls", "--json").json
    assert any(warning.startswith("EXTERNAL") for warning in found["results"][0]["warnings"])
    controls = json.dumps(found["controls"])
    assert all(f'"{name}"' in controls for name in ("task", "gain", "muscle"))
    assert "other-data" not in controls
    assert "subtracts no baseline" in refusal(*command, "--baseline", "trial")


def test_it_cannot_be_fine_tuned(tmp_path, bundle, simulated_manifest):
    message = refusal("train", simulated_manifest, "--from", bundle, "--out", tmp_path / "tuned")
    assert "wrap it again" in message


def test_nan_from_the_network_gives_a_reason_and_no_prediction(tmp_path):
    class Fragile(nn.Linear):
        def forward(self, x):
            return super().forward(x.flatten(1) / 10) + (45 - x.abs().mean((1, 2))[:, None]).sqrt()

    bundle = wrap(Fragile(640, 2), tmp_path, axes="batch,channels,time")
    alpha = np.column_stack([sine(10, 6, 128, 85, phase) for phase in range(5)])
    events = eegaffect.Pipeline(INSIGHT, 128, [bundle]).feed(eeg(6, INSIGHT) + alpha)
    assert not [event for event in events if event.type == "prediction"]
    assert "no finite answer" in [e for e in events if e.type == "status"][-1].withheld["mine"]
