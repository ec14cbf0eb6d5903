"""Someone else's network, as far as wrapping needs it; and one that is an ONNX file."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError, listed, one_line

_FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)
_FATAL_ONLY = 4


class Network(Protocol):
    name: str
    expects: str
    """A sentence on the input that it declares; empty if it declares none."""

    def __call__(self, window: Floats32, batch_axis: int) -> NDArray[Any]:
        """Its own output for a batch of one window."""

    def graph(self, example: Floats32, batch_axis: int) -> onnx.ModelProto:
        """Its ONNX, of one input and one output, for batches like `example`."""


class OnnxNetwork:
    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise UserError(f"There is no file {path}. Check the path.")
        if path.suffix.lower() in (".pt", ".pth", ".pt2", ".ckpt", ".pkl", ".safetensors"):
            raise UserError(
                f"{path} is not ONNX, and eegaffect unpickles no network, because that can run any "
                "code. Name a function that builds the network and give its state dict, as in "
                f"`eegaffect wrap network.py:build --weights {path}`; or pass the module itself "
                "to eegaffect.wrap_model."
            )
        options = onnxruntime.SessionOptions()
        options.log_severity_level, options.intra_op_num_threads = _FATAL_ONLY, 1
        try:
            self._model = onnx.load(path, format="protobuf")
            self._session = onnxruntime.InferenceSession(
                self._model.SerializeToString(), options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:  # their errors share no base class
            raise UserError(
                f"{path} cannot be loaded as ONNX ({one_line(error)}). Give a whole ONNX file of "
                "less than 2 GB, and keep any file of external data beside it."
            ) from error
        graph, needed = self._model.graph, [each.name for each in self._session.get_inputs()]
        inputs = [each for each in graph.input if each.name in needed]
        outputs = [each for each in graph.output if each.type.tensor_type.elem_type in _FLOATS]
        if len(inputs) != 1 or inputs[0].type.tensor_type.elem_type not in _FLOATS or not outputs:
            raise UserError(
                f"{path} takes {listed(needed)}. Export a network whose only input is a window of "
                "floats, and which gives a float for each class."
            )
        self._given, self._result = inputs[0], outputs[0]
        self._shape = self._session.get_inputs()[0].shape
        self.name = path.stem
        sizes = ", ".join(str(size or "any") for size in self._shape)
        self.expects = f"The file declares an input shaped ({sizes}). " if sizes else ""

    def __call__(self, window: Floats32, batch_axis: int) -> NDArray[Any]:
        fixed = self._shape[batch_axis] if batch_axis < len(self._shape) else None
        copies = fixed if isinstance(fixed, int) and fixed > 1 else 1
        dtype = onnx.helper.tensor_dtype_to_np_dtype(self._given.type.tensor_type.elem_type)
        batch = np.repeat(window, copies, batch_axis).astype(dtype)
        output = self._session.run([self._result.name], {self._given.name: batch})[0]
        return output[:1] if copies > 1 else output

    def graph(self, example: Floats32, batch_axis: int) -> onnx.ModelProto:
        model = onnx.ModelProto()
        model.CopyFrom(self._model)
        del model.graph.input[:], model.graph.output[:]
        model.graph.input.append(self._given)
        model.graph.output.append(self._result)
        return model
