"""A small network over raw windows, in NumPy and as an ONNX file, that needs no PyTorch."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

import eegaffect
from eegaffect.montage.presets import HEADSETS

INSIGHT = HEADSETS["insight"]
SETTINGS = {
    "electrodes": INSIGHT,
    "rate": 128,
    "window_s": 1,
    "units": "uV",
    "classes": ["low", "high"],
    "dimension": "arousal",
}
FLAGS = (
    *("--electrodes", "insight", "--rate", 128, "--window", 1, "--units", "uV"),
    *("--classes", "low,high", "--dimension", "arousal"),
)


def weights(inputs, outputs):
    return np.random.default_rng(3).normal(0, 0.004, (inputs, outputs)).astype(np.float32)


def logits(windows, outputs=2):
    """Every sample has a weight of its own, so that any other order gives another answer."""
    flat = windows.reshape(len(windows), -1)
    return flat @ weights(flat.shape[1], outputs)


def write_network(
    path, shape=("n", 5, 128), outputs=2, then=(), dtype=np.float32, opset=17, **saving
):
    """`logits`, followed by the operators in `then`. A fixed batch size is baked into it."""
    batch, inputs = shape[0] if isinstance(shape[0], int) else -1, int(np.prod(shape[1:]))
    names = ["encoding", *(f"after_{index}" for index in range(len(then)))]
    nodes = [
        helper.make_node("Reshape", ["frame", "shape"], ["flat"]),
        helper.make_node("MatMul", ["flat", "weights"], names[:1]),
        *(helper.make_node(op, [x], [y]) for op, x, y in zip(then, names, names[1:], strict=False)),
    ]
    kind = {np.float32: TensorProto.FLOAT, np.float64: TensorProto.DOUBLE}[dtype]
    graph = helper.make_graph(
        nodes,
        "theirs",
        [helper.make_tensor_value_info("frame", kind, shape)],
        [helper.make_tensor_value_info(names[-1], kind, [shape[0], outputs])],
        [
            numpy_helper.from_array(np.array([batch, inputs]), "shape"),
            numpy_helper.from_array(weights(inputs, outputs).astype(dtype), "weights"),
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", opset)], ir_version=8)
    onnx.save(model, path, **saving)
    return path


def wrap(network, folder, **changes):
    return eegaffect.wrap_model(network, folder / "mine", **SETTINGS | changes)


def predictions(bundle, samples, channels=INSIGHT, rate=128):
    events = eegaffect.Pipeline(channels, rate, [bundle]).feed(samples)
    return [event for event in events if event.type == "prediction"]
