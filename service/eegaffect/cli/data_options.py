"""Options that the commands on labelled data share."""

import functools
import inspect
import math
import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer.core import TyperCommand, TyperOption

from eegaffect.cli.options import DeviceChoice
from eegaffect.errors import UserError, listed

if TYPE_CHECKING:
    from eegaffect_train.data.config import DataConfig


class DimensionName(StrEnum):
    valence = "valence"
    arousal = "arousal"
    dominance = "dominance"


Command = Callable[..., None]


class ListsArchitectures(TyperCommand):
    """Puts the registry's names into the help of `--arch`, only when that help is shown.

    Every other command thus starts without importing the training package.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from eegaffect_train.models.registry import ARCHITECTURES

        for option in self.params:
            if isinstance(option, TyperOption) and option.name == "arch" and option.help:
                option.help = option.help.format(architectures=listed(ARCHITECTURES, "or"))
        super().format_help(ctx, formatter)


PooledData = Annotated[
    list[Path],
    typer.Argument(
        metavar="DATA...",
        help="A manifest, a BIDS, DEAP or SEED folder, or DREAMER.mat. Several are pooled.",
    ),
]
HoldOut = Annotated[
    list[Path] | None,
    typer.Option(metavar="DATA", help="A data set to test on and never train on. Repeatable."),
]
Controls = Annotated[
    bool,
    typer.Option(
        "--controls",
        help="Also test whether the model moves for the wrong reasons, such as muscle.",
    ),
]
Montage = Annotated[
    str | None,
    typer.Option(
        metavar="M",
        help="epoc, insight, cyton, daisy, ganglion, muse, athena, unicorn, crown, or a list of "
        "electrodes.",
    ),
]
ModelMontage = Annotated[
    str | None,
    typer.Option(
        metavar="M",
        help="epoc, insight, cyton, daisy, ganglion, muse, athena, unicorn, crown, a list of "
        "electrodes, or any for a model that serves every headset.",
    ),
]
Augment = Annotated[
    int,
    typer.Option(
        min=0,
        max=100,
        metavar="N",
        help="Also train on N copies of each session, with swapped baselines and artefacts.",
    ),
]
Folds = Annotated[
    int | None,
    typer.Option(
        min=2,
        metavar="K",
        help="The number of folds. Default: one for each subject or day, up to 6 runs of "
        "trials, or 5 for windows.",
    ),
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")
]
Jobs = Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Worker processes to use.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler."),
]
Epochs = Annotated[
    int | None, typer.Option(min=1, help="The maximum number of passes over the data.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**31, help="The same seed gives the same result.")]
Device = Annotated[
    DeviceChoice, typer.Option(help="Where networks are trained. Other models use the CPU.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a setting of the architecture, such as dropout=0.5.",
    ),
]
Scale = Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="The scale of the ratings.")]
Threshold = Annotated[
    str | None,
    typer.Option(
        metavar="T[,T]",
        help="Ratings from T up are high. Two thresholds make low, neutral and high.",
    ),
]
Classes = Annotated[
    int | None, typer.Option(min=2, max=3, help="2 for low and high, or 3 to add neutral.")
]
Dimensions = Annotated[
    list[DimensionName] | None,
    typer.Option(
        "--dimension", help="What to predict; repeat for several. Default: all that are rated."
    ),
]
Passband = Annotated[
    str | None, typer.Option(metavar="LOW,HIGH", help="The band that the model reads, in Hz.")
]


def _numbers(flag: str, text: str, counts: tuple[int, ...], example: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(part) for part in re.split(r",|(?<=\d)-", text))
    except ValueError:
        numbers = ()
    rising = list(numbers) == sorted(set(numbers))
    if len(numbers) not in counts or not rising or not all(map(math.isfinite, numbers)):
        raise UserError(f"{flag} {text} cannot be read. Write it like {flag} {example}.")
    return numbers


def parse_pair(flag: str, text: str | None, example: str) -> tuple[float, float] | None:
    return cast(tuple[float, float], _numbers(flag, text, (2,), example)) if text else None


def _parse_data_options(
    *,
    montage: ModelMontage = None,
    augment: Augment = 0,
    epochs: Epochs = None,
    seed: Seed = 0,
    device: Device = DeviceChoice.auto,
    changes: Changes = None,
    scale: Scale = None,
    threshold: Threshold = None,
    classes: Classes = None,
    dimensions: Dimensions = None,
    passband: Passband = None,
) -> tuple["DataConfig", dict[str, object]]:
    """This signature is the one declaration of the flags that `train` and `evaluate` share."""
    from eegaffect.events import DIMENSIONS
    from eegaffect.montage.presets import ANY_MONTAGE, parse_montage
    from eegaffect_train.data.config import DataConfig

    any_montage = (montage or "").lower() == "any"
    data_config = DataConfig(
        montage=ANY_MONTAGE if any_montage else parse_montage(montage) if montage else None,
        any_montage=any_montage,
        augment=augment,
        passband=parse_pair("--passband", passband, "4,45"),
        scale=parse_pair("--scale", scale, "1,5"),
        thresholds=_numbers("--threshold", threshold, (1, 2), "4,7") if threshold else None,
        classes=classes,
        dimensions=tuple(name for name in DIMENSIONS if name in (dimensions or ())) or None,
        seed=seed,
        device=device.value,
    )
    return data_config, parse_changes(changes, epochs)


def with_data_options(command: Command) -> Command:
    """Give a command the shared flags, in place of its `data_config` and `changes` parameters."""
    flags = inspect.signature(_parse_data_options).parameters

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        data_config, changes = _parse_data_options(**{name: arguments.pop(name) for name in flags})
        command(**arguments, data_config=data_config, changes=changes)

    own = inspect.signature(command).parameters.values()
    parameters = [*(p for p in own if p.name not in ("data_config", "changes")), *flags.values()]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def parse_changes(changes: list[str] | None, epochs: int | None) -> dict[str, object]:
    parsed: dict[str, object] = {} if epochs is None else {"epochs": epochs}
    for change in changes or ():
        name, equals, value = change.partition("=")
        if not equals:
            raise UserError(f"--set {change} has no value. Write it like --set dropout=0.5.")
        parsed[name.strip().replace("-", "_")] = value.strip()
    return parsed
