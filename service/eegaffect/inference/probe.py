"""A tiny network with each kind of layer that CUDA runs through cuDNN."""

import numpy as np
from onnx import numpy_helper, parser

from eegaffect.arrays import Floats32

INPUT, OUTPUTS = "frames", ["lstm", "gru"]

_GRAPH = """
<ir_version: 8, opset_import: ["" : 17]>
probe (float[batch, 2, 1, 8] frames) => (float[1, batch, 4] lstm, float[1, batch, 4] gru) {
    maps = Conv(frames, kernel)
    axis = Constant<value_ints = [2]>()
    rows = Squeeze(maps, axis)
    steps = Transpose<perm = [2, 0, 1]>(rows)
    lstm_steps, lstm = LSTM<hidden_size = 4>(steps, lstm_input, lstm_state)
    gru_steps, gru = GRU<hidden_size = 4, linear_before_reset = 1>(steps, gru_input, gru_state)
}
"""
_WEIGHTS = {
    "kernel": (3, 2, 1, 3),
    "lstm_input": (1, 16, 3),
    "lstm_state": (1, 16, 4),
    "gru_input": (1, 12, 3),
    "gru_state": (1, 12, 4),
}


def model() -> bytes:
    network, random = parser.parse_model(_GRAPH), np.random.default_rng(0)
    network.graph.initializer.extend(
        numpy_helper.from_array(random.normal(0, 0.5, shape).astype(np.float32), name)
        for name, shape in _WEIGHTS.items()
    )
    return network.SerializeToString()


def batch() -> Floats32:
    return np.random.default_rng(1).standard_normal((2, 2, 1, 8), np.float32)
