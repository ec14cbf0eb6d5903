"""Try a network on example windows, then write its bundle and check that against it."""

import logging
import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError, first_validation_error, listed, one_line
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.card import Card
from eegaffect_train.export.bundle import (
    BATCH_SIZES,
    TOLERANCE,
    ExportMismatch,
    export_gap,
    new_bundle,
    write_final_card,
)
from eegaffect_train.export.graphs import write_around, write_class_head
from eegaffect_train.wrapping.classes import activation_for, output_kind, parse_classes
from eegaffect_train.wrapping.network import Network, OnnxNetwork
from eegaffect_train.wrapping.windows import (
    USUAL_AXES,
    Axes,
    arrange,
    example_frames,
    parse_axes,
    window_config,
)

_LARGEST_BATCH = 32
"""A network over raw windows can take megabytes for each, so a long trial goes in parts."""
_DESCRIPTION = "A network that eegaffect did not train. What it learnt from is not known."

log = logging.getLogger(__name__)


def wrap_model(
    network: object,
    out: str | Path,
    *,
    electrodes: str | Sequence[str],
    rate: float,
    window_s: float | None = None,
    samples: int | None = None,
    units: str,
    classes: str | Sequence[str],
    dimension: str | None = None,
    passband: tuple[float, float] = (1, 45),
    reference: str = "average",
    standardise: str = "none",
    axes: str | Sequence[object] | None = None,
    output: str | None = None,
    step_s: float = 0.5,
    any_montage: bool = False,
    name: str = "",
    description: str = "",
    command: str = "eegaffect.wrap_model",
) -> Path:
    """Write a bundle that serves a PyTorch module or an ONNX file, and return its folder.

    The network is given `window_s` seconds, or `samples` samples, of its `electrodes`, in their
    order, at `rate` Hz and in `units`. `classes` names its outputs, in their order. A module is
    not changed. Raises `UserError`, and writes nothing, unless the bundle gives the network's own
    probabilities to within 1e-4. docs/own-model.md describes every argument.
    """
    config = window_config(
        electrodes=electrodes,
        rate=rate,
        window_s=window_s,
        samples=samples,
        units=units,
        standardise=standardise,
        step_s=step_s,
        passband=passband,
        reference=reference,
        any_montage=any_montage,
    )
    class_map, opened, out = parse_classes(classes, dimension), _open(network), Path(out)
    width, frames = len(class_map.names), example_frames(config, max(BATCH_SIZES))
    order = _find_axes(opened, frames[:1], [parse_axes(axes)] if axes else USUAL_AXES, width)
    outputs = _steady_outputs(opened, frames, order)
    kind = output_kind(outputs, output)
    activation = activation_for(kind, width)
    try:
        card = Card(
            **dict(config),
            name=name or out.resolve().name,
            architecture=opened.name,
            description=description or _DESCRIPTION,
            dimensions=class_map.dimensions,
            evidence="external",
            settings={
                "axes": ",".join(order),
                "output": kind,
                "classes": ",".join(class_map.names),
            },
            command=command,
        )
    except ValidationError as error:
        raise UserError(
            f"These settings make no valid card ({first_validation_error(error)}). Correct them."
        ) from error
    expected = class_map.probabilities(outputs, activation)
    with new_bundle(out) as folder:
        write_class_head(folder, width, activation, class_map.linear_maps())
        _export(opened, card, order, width, frames, expected, folder)
    if max(np.ptp(each, axis=0).max() for each in expected) < TOLERANCE:
        log.warning(
            "%s gave the same probabilities for every example window. Check its units, its "
            "standardisation and that its weights are loaded.",
            opened.name,
        )
    return out


def _open(network: object) -> Network:
    if isinstance(network, str | PathLike):
        return OnnxNetwork(Path(network))
    # Whoever holds a module has imported PyTorch already.
    if (torch := sys.modules.get("torch")) and isinstance(network, torch.nn.Module):
        from eegaffect_train.wrapping.pytorch import TorchNetwork

        return TorchNetwork(network)
    if isinstance(network, type):
        raise UserError(f"{network.__name__} is a class. Build the network, and wrap the instance.")
    if isinstance(network, Mapping):
        raise UserError("A state dict holds only weights. Load it into its network, and wrap that.")
    raise UserError(
        f"{type(network).__name__} cannot be wrapped. Give a torch.nn.Module or the path of an "
        "ONNX file. A skorch classifier keeps its module in `module_`."
    )


def _run(network: Network, frames: Floats32, axes: Axes) -> Floats32:
    """One window at a time, so that none can depend on the others. Shaped (windows, outputs)."""
    rows = [network(arrange(frame[None], axes), axes.index("batch")).ravel() for frame in frames]
    return np.array(rows, np.float32)


def _find_axes(network: Network, frame: Floats32, candidates: Sequence[Axes], width: int) -> Axes:
    """The arrangement of a window for which the network gives a number for each class."""
    ran: dict[Axes, Floats32] = {}
    faults = []
    for axes in candidates:
        try:
            ran[axes] = _run(network, frame, axes)
        except Exception as error:  # the network's own code may raise anything
            faults.append(one_line(error, 200).rstrip("."))
    if not ran:
        shapes = listed((arrange(frame, axes).shape for axes in candidates), "or")
        raise UserError(
            f"The network {network.name} does not take {frame.shape[1]} electrodes by "
            f"{frame.shape[2]} samples, shaped {shapes}. {network.expects}The first shape failed "
            f"with: {faults[0]}. Check the electrodes, the rate, the window's length and the axes."
        )
    fitting = {axes: outputs for axes, outputs in ran.items() if outputs.size == width}
    if not fitting:
        size = next(iter(ran.values())).size
        raise UserError(
            f"{network.name} gives {size} {'number' if size == 1 else 'numbers'} for a window, and "
            f"the classes name {width}. Name one class for each output, and check the window's "
            "length: some networks give more outputs for a longer one."
        )
    first, *others = fitting
    _steady_outputs(network, frame, first)
    if not all(np.allclose(fitting[first], fitting[axes], atol=TOLERANCE) for axes in others):
        raise UserError(
            f"{network.name} runs on windows of several shapes, with different results. Give its "
            f"axes: {' or '.join(','.join(axes) for axes in fitting)}."
        )
    return first


def _steady_outputs(network: Network, frames: Floats32, axes: Axes) -> Floats32:
    outputs = _run(network, frames, axes)
    if not np.isfinite(outputs).all():
        raise UserError(
            f"{network.name} gives NaN or infinity for windows of ordinary size. Check its units, "
            "its standardisation and its weights."
        )
    if not np.allclose(_run(network, frames[:1], axes), outputs[:1], atol=TOLERANCE / 10):
        raise UserError(
            f"{network.name} gives different outputs for the same window. Turn off its dropout, "
            "and keep no state between calls; export an ONNX file in evaluation mode."
        )
    return outputs


def _export(
    network: Network,
    card: Card,
    axes: Axes,
    width: int,
    frames: Floats32,
    expected: list[Floats32],
    folder: Path,
) -> None:
    """Write an encoder that takes batches, or failing that one that takes a window at a time."""
    for largest in (_LARGEST_BATCH, 1):
        try:
            graph = network.graph(arrange(frames[: min(largest, 2)], axes), axes.index("batch"))
            write_around(folder, graph, frames.shape[1:], axes, width)
            write_final_card(folder, card.model_copy(update={"largest_batch": largest}))
            bundle = Bundle(folder)
            gap = np.max(
                [
                    export_gap(bundle, frames[:size, None], [each[:size] for each in expected])
                    for size in BATCH_SIZES
                ]
            )
        except OSError:
            raise
        except Exception as error:  # the exporter's and ONNX Runtime's share no base class
            cause = error.__cause__ if isinstance(error, UserError) else None
            fault = f"it failed with: {one_line(cause or error)}"
        else:
            if gap <= TOLERANCE:
                return
            fault = f"it differs from the network by {gap:.2g}, past the limit of {TOLERANCE:g}"
    raise ExportMismatch(
        f"No bundle was written, because the export of {network.name} cannot be served: {fault}. "
        "Export it with torch.onnx.export(..., dynamo=True), in float32 and for a batch size that "
        "is 1 or free, and wrap that file."
    )
