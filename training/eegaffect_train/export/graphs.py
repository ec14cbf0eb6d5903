"""ONNX, built by hand, for the models that need no PyTorch."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, compose, helper, numpy_helper

from eegaffect.arrays import Floats
from eegaffect.inference.bundle import ENCODER_FILE, HEAD_FILE

OPSET = 17
CUDA_OPERATORS = frozenset(
    "Add Concat Constant ConstantOfShape Conv Div Exp Flatten Gather Gemm GRU Identity LSTM "  # noqa: SIM905
    "MatMul MaxPool Mul ReduceMean Relu Reshape Shape Sigmoid Slice Softmax Split Squeeze Sub "
    "Tanh Transpose Unsqueeze".split()
)
"""What our graphs use. ONNX Runtime's docs/OperatorKernels.md lists each for its CUDA provider
at OPSET, but for Constant, which is folded away on loading. Look a new one up before adding it."""

_IR_VERSION = 8


def _tensor(name: str, *shape: int | str) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)


def _save(
    path: Path,
    nodes: Sequence[onnx.NodeProto],
    given: onnx.ValueInfoProto,
    results: Sequence[onnx.ValueInfoProto],
    constants: dict[str, Floats],
) -> None:
    weights = [numpy_helper.from_array(x.astype(np.float32), name) for name, x in constants.items()]
    graph = helper.make_graph(nodes, path.stem, [given], results, weights)
    opsets = [helper.make_opsetid("", OPSET)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION), path)


def _write_encoder(folder: Path, weights: Floats, bias: Floats) -> None:
    """A linear map. `weights` is shaped (*frame, width), and `bias` (width,)."""
    _save(
        folder / ENCODER_FILE,
        [
            helper.make_node("Flatten", ["frame"], ["flat"]),
            helper.make_node("Gemm", ["flat", "weights", "bias"], ["encoding"]),
        ],
        _tensor("frame", "batch", *weights.shape[:-1]),
        [_tensor("encoding", "batch", len(bias))],
        {"weights": weights.reshape(-1, len(bias)), "bias": bias},
    )


def _write_head(
    folder: Path,
    dimensions: Sequence[str],
    width: int,
    classes: int,
    nodes: Sequence[onnx.NodeProto] = (),
    **constants: Floats,
) -> None:
    """The `nodes` lead from "mean", the mean encoding, to the logits of every dimension."""
    logits = [f"{name}_logits" for name in dimensions]
    _save(
        folder / HEAD_FILE,
        [
            helper.make_node("ReduceMean", ["history"], ["mean"], axes=[1], keepdims=0),
            *nodes,
            helper.make_node("Split", nodes[-1].output if nodes else ["mean"], logits, axis=1),
            *(
                helper.make_node("Softmax", [x], [y])
                for x, y in zip(logits, dimensions, strict=True)
            ),
        ],
        _tensor("history", "batch", "frames", width),
        [_tensor(name, "batch", classes) for name in dimensions],
        constants,
    )


def write_linear(folder: Path, dimensions: Sequence[str], weights: Floats, bias: Floats) -> None:
    """The encoder gives logits and the head averages them.

    `weights` is shaped (*frame, dimensions, classes), and `bias` (dimensions, classes).
    """
    _write_encoder(folder, weights.reshape(*weights.shape[:-2], -1), bias.ravel())
    _write_head(folder, dimensions, bias.size, bias.shape[1])


def write_class_head(
    folder: Path, width: int, activation: str, maps: Mapping[str, tuple[Floats, Floats]]
) -> None:
    """A head that turns a network's outputs into probabilities, and adds those up into classes.

    `activation` names an ONNX operator. Each dimension has weights (width, classes) and a bias.
    """
    nodes = [
        helper.make_node("ReduceMean", ["history"], ["mean"], axes=[1], keepdims=0),
        helper.make_node(activation, ["mean"], ["probabilities"]),
    ]
    constants: dict[str, Floats] = {}
    results = []
    for name, (weights, bias) in maps.items():
        own = {f"{name}_weights": weights, f"{name}_bias": bias}
        nodes.append(helper.make_node("Gemm", ["probabilities", *own], [name]))
        results.append(_tensor(name, "batch", len(bias)))
        constants |= own
    given = _tensor("history", "batch", "frames", width)
    _save(folder / HEAD_FILE, nodes, given, results, constants)


def write_around(
    folder: Path, network: onnx.ModelProto, frame: Sequence[int], axes: Sequence[str], width: int
) -> None:
    """An encoder that is someone else's graph, of one input and one output.

    A frame, shaped (channels, time), is arranged into the graph's `axes`, and what the graph gives
    is flattened to `width` numbers.
    """
    model = compose.add_prefix(network, "network/", rename_functions=False)
    graph = model.graph
    given, result = graph.input[0], graph.output[0]
    order = [("batch", "channels", "time").index(axis) for axis in axes if axis != "1"]
    sizes = {"batch": -1, "channels": frame[0], "time": frame[1], "1": 1}
    shapes = {"input_shape": [sizes[axis] for axis in axes], "output_shape": [-1, width]}
    nodes = [
        helper.make_node("Transpose", ["frame"], ["ordered"], perm=order),
        helper.make_node("Reshape", ["ordered", "input_shape"], ["shaped"]),
        helper.make_node("Cast", ["shaped"], [given.name], to=given.type.tensor_type.elem_type),
        *graph.node,
        helper.make_node("Cast", [result.name], ["output"], to=TensorProto.FLOAT),
        helper.make_node("Reshape", ["output", "output_shape"], ["encoding"]),
    ]
    constants = [numpy_helper.from_array(np.array(x, np.int64), name) for name, x in shapes.items()]
    # The new graph leaves out the shapes noted inside the old one, which may fix the batch size.
    graph.CopyFrom(
        helper.make_graph(
            nodes,
            "encoder",
            [_tensor("frame", "batch", *frame)],
            [_tensor("encoding", "batch", width)],
            [*graph.initializer, *constants],
            sparse_initializer=graph.sparse_initializer,
        )
    )
    # Before version 4, every constant had to be listed as an input too.
    model.ir_version = max(model.ir_version, 4)
    onnx.save(model, folder / ENCODER_FILE)


def read_linear(folder: Path) -> tuple[Floats, Floats]:
    """What `write_linear` wrote: weights (features, logits) and a bias for each logit."""
    stored = {x.name: x for x in onnx.load(folder / ENCODER_FILE).graph.initializer}
    return numpy_helper.to_array(stored["weights"]), numpy_helper.to_array(stored["bias"])


def write_rbf(
    folder: Path,
    dimensions: Sequence[str],
    projection: tuple[Floats, Floats],
    support: Floats,
    weights: Floats,
    bias: Floats,
) -> None:
    """The encoder projects a frame. The head weighs exp(−|mean − s|²) for each support vector s.

    `projection` is a matrix (*frame, width) and an offset, `support` is shaped (vectors, width),
    `weights` (vectors, dimensions, classes), and `bias` (dimensions, classes).
    """
    _write_encoder(folder, *projection)
    _write_head(
        folder,
        dimensions,
        support.shape[1],
        bias.shape[1],
        [
            helper.make_node("Mul", ["mean", "mean"], ["squares"]),
            helper.make_node("MatMul", ["squares", "ones"], ["norm"]),
            helper.make_node("Gemm", ["mean", "doubled", "negated_norms"], ["products"]),
            helper.make_node("Sub", ["products", "norm"], ["exponents"]),
            helper.make_node("Exp", ["exponents"], ["kernel"]),
            helper.make_node("Gemm", ["kernel", "coefficients", "intercepts"], ["logits"]),
        ],
        ones=np.ones((support.shape[1], 1)),
        doubled=2 * support.T,
        negated_norms=-(support**2).sum(axis=1),
        coefficients=weights.reshape(len(support), -1),
        intercepts=bias.ravel(),
    )
