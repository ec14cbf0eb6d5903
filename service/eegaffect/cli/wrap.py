"""`eegaffect wrap`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.errors import UserError, install_advice, listed

if TYPE_CHECKING:
    from eegaffect.inference.card import Card

_STANDARDISED = {"channel": "each channel standardised", "window": "standardised as a whole"}


def wrap(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="An ONNX file; or file.py:function or package.module:function, which is run and "
            "returns a PyTorch module.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bundle.")],
    electrodes: Annotated[
        str,
        typer.Option(
            metavar="LIST", help="The network's electrodes in order, or a headset's name."
        ),
    ],
    rate: Annotated[int, typer.Option(metavar="HZ", help="The network's sampling rate.")],
    units: Annotated[str, typer.Option(metavar="uV|mV|V", help="The network's input unit.")],
    classes: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="The network's outputs in order, such as high,low or HVHA,HVLA,LVHA,LVLA.",
        ),
    ],
    dimension: Annotated[
        str | None, typer.Option(metavar="D", help="valence, arousal or dominance.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The length of the network's window.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="The window in samples, in place of --window.")
    ] = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A state dict for the function's module.")
    ] = None,
    passband: Annotated[
        str, typer.Option(metavar="LOW,HIGH", help="The band to keep, in Hz.")
    ] = "1,45",
    reference: Annotated[
        str, typer.Option(metavar="average|recorded", help="What each electrode is read against.")
    ] = "average",
    standardise: Annotated[
        str, typer.Option(metavar="none|channel|window", help="Z-score each window.")
    ] = "none",
    axes: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The input's axes, such as batch,1,channels,time. Default: detected.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What it outputs: logits, log-probabilities or probabilities. Default: detected.",
        ),
    ] = None,
    step: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time between predictions.")
    ] = 0.5,
    any_montage: Annotated[
        bool, typer.Option("--any-montage", help="Interpolate however many electrodes are absent.")
    ] = False,
    name: Annotated[
        str, typer.Option(help="The model's name in events. Default: the folder's.")
    ] = "",
    description: Annotated[
        str, typer.Option(help="What the outputs mean, for the model's card.")
    ] = "",
) -> None:
    """Make a bundle of your own network over raw windows, from ONNX or PyTorch."""
    from eegaffect.inference.card import read_card
    from eegaffect_train.wrapping import wrap_model

    try:
        low, high = map(float, passband.split(","))
    except ValueError:
        raise UserError(f"{passband!r} is not a pass-band. Give one such as 4,45.") from None
    wrap_model(
        _network(network, weights),
        out,
        electrodes=electrodes,
        rate=rate,
        window_s=window,
        samples=samples,
        units=units,
        classes=classes,
        dimension=dimension,
        passband=(low, high),
        reference=reference,
        standardise=standardise,
        axes=axes,
        output=output,
        step_s=step,
        any_montage=any_montage,
        name=name,
        description=description,
        command=options.command_line(),
    )
    print(f"Wrote {out}. Evidence: external, since eegaffect did not train it.")
    _print_assumptions(read_card(out))
    print("Python subscribers on eegaffect 0.1.0 must be upgraded before they can follow it.")


def _network(text: str, weights: Path | None) -> object:
    home, _, function = text.rpartition(":")
    if Path(text).exists() or not (home and function.isidentifier()):
        if weights or text.endswith(".py"):
            raise UserError(
                "A PyTorch network is named by the function that builds it, as in "
                "network.py:build. An ONNX file takes no --weights."
            )
        return text
    try:
        from eegaffect_train.wrapping.pytorch import build_module
    except ModuleNotFoundError as error:
        raise UserError(
            f"Building a module needs {error.name}, which is not installed. "
            f"{install_advice('train')}; or wrap an ONNX file, which needs no PyTorch."
        ) from error
    if weights is None:
        print(f"No --weights were given, so {text} must load the trained weights itself.")
    return build_module(text, weights)


def _print_assumptions(card: "Card") -> None:
    raw, settings = card.frame.raw, card.settings
    assert raw
    low, high = card.passband
    scale = _STANDARDISED.get(raw.standardise, f"in {raw.units}")
    print(
        f"Check that this is how it was trained:\n"
        f"  Electrodes: {', '.join(card.electrodes)}, against the {card.reference} reference.\n"
        f"  Window: {raw.samples} samples at {card.rate} Hz, filtered causally to "
        f"{low:g}-{high:g} Hz, {scale}.\n"
        f"  Axes: {settings['axes']}.\n"
        f"  Output: {settings['output']} of {settings['classes']}, for {listed(card.dimensions)}."
    )
