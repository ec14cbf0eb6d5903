"""A PyTorch module as a network to wrap."""

import copy
import io
import pickle
import pkgutil
import runpy
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import onnx
import torch
from numpy.typing import NDArray
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn.utils import parametrize

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError, one_line
from eegaffect_train.export.graphs import OPSET


class _Constant(nn.Module):
    def __init__(self, value: Tensor) -> None:
        super().__init__()
        self.value = nn.Parameter(value.detach().clone(), requires_grad=False)

    def forward(self) -> Tensor:
        return self.value


class _FirstOutput(nn.Module):
    def __init__(self, module: nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, window: Tensor) -> Tensor:
        output = self.module(window)
        if isinstance(output, Mapping):
            output = output.get("logits", [*output.values()])
        return output[0] if isinstance(output, tuple | list) else output


def _inference_copy(module: nn.Module) -> nn.Module:
    """On the CPU, in float32 and evaluation mode. The caller's module stays as it is."""
    # deepcopy refuses a computed tensor, such as the one that `weight_norm` leaves on a layer.
    computed = {
        id(value): value.detach().clone()
        for layer in module.modules()
        for value in vars(layer).values()
        if isinstance(value, Tensor) and not value.is_leaf
    }
    own = copy.deepcopy(module, computed).cpu().float().eval()
    # ONNX has no operator for the max-norm constraint of EEGNet and others, so it is applied once.
    # `remove_parametrizations` would do that by changing a class that the original shares.
    for layer in [each for each in own.modules() if parametrize.is_parametrized(each)]:
        constraints: Any = layer.parametrizations
        for name in list(constraints):
            constraints[name] = _Constant(getattr(layer, name))
    return own


class TorchNetwork:
    expects = ""

    def __init__(self, module: nn.Module) -> None:
        self.name = type(module).__name__
        try:
            with warnings.catch_warnings(action="ignore"):
                self._module = _FirstOutput(_inference_copy(module)).eval()
        except Exception as error:  # the module's own code may raise anything
            raise UserError(
                f"{self.name} cannot be copied for export ({one_line(error)}). Export it with "
                "torch.onnx.export, and wrap that file."
            ) from error

    def __call__(self, window: Floats32, batch_axis: int) -> NDArray[Any]:
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            return self._module(torch.tensor(window)).numpy().copy()

    def graph(self, example: Floats32, batch_axis: int) -> onnx.ModelProto:
        file: Any = io.BytesIO()
        # The exporter's warnings are moot, since the result is then checked.
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            scripted = isinstance(self._module.module, torch.jit.ScriptModule)
            torch.onnx.export(
                self._module.module if scripted else self._module,
                (torch.tensor(example),),
                file,
                dynamo=False,
                # Its folding gets `squeeze()` wrong, as in ShallowFBCSPNet. ONNX Runtime folds.
                do_constant_folding=False,
                opset_version=OPSET,
                input_names=["window"],
                dynamic_axes={"window": {batch_axis: "batch"}},
            )
        model = onnx.load_from_string(file.getvalue())
        _spell_out_padding(model.graph)
        return model


def _spell_out_padding(graph: onnx.GraphProto) -> None:
    """ONNX Runtime refuses padding="same" on a dilated convolution, but takes it as numbers."""
    for node in graph.node:
        given = {each.name: each for each in node.attribute}
        if node.op_type == "Conv" and "auto_pad" in given and given["auto_pad"].s == b"SAME_UPPER":
            sizes = zip(given["kernel_shape"].ints, given["dilations"].ints, strict=True)
            totals = [(size - 1) * dilation for size, dilation in sizes]
            pads = [total // 2 for total in totals] + [total - total // 2 for total in totals]
            node.attribute.remove(given["auto_pad"])
            node.attribute.append(onnx.helper.make_attribute("pads", pads))


def build_module(factory: str, weights: Path | None) -> nn.Module:
    """Call `package.module:function` or `file.py:function`, and load a state dict into it."""
    home, _, function = factory.rpartition(":")
    is_file = home.endswith(".py")
    # As for a script, its neighbours can be imported.
    sys.path.insert(0, str((Path(home).parent if is_file else Path()).resolve()))
    try:
        module = (runpy.run_path(home)[function] if is_file else pkgutil.resolve_name(factory))()
    except Exception as error:
        raise UserError(
            f"{factory} could not be called ({type(error).__name__}: {one_line(error)}). Name a "
            "function that takes no arguments and returns the network."
        ) from error
    if not isinstance(module, nn.Module):
        raise UserError(f"{factory} returned {type(module).__name__}. Return a torch.nn.Module.")
    if weights:
        try:
            module.load_state_dict(_read_state(weights))
        except (RuntimeError, TypeError) as error:
            raise UserError(
                f"{weights} does not fit the network that {factory} builds ({one_line(error)}). "
                "Build the network as it was trained."
            ) from error
    return module


def _read_state(path: Path) -> Any:
    try:
        if path.suffix.lower() == ".safetensors":
            return load_file(path)
        state = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:
        pickled = isinstance(error, pickle.UnpicklingError)
        cause = "it holds more than tensors, and is not unpickled" if pickled else one_line(error)
        raise UserError(
            f"{path} cannot be read as a state dict ({cause}). Save the weights with "
            "torch.save(network.state_dict(), path)."
        ) from error
    if isinstance(state, Mapping):
        return state.get("state_dict", state.get("model_state_dict", state))
    return state
