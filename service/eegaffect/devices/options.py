"""What the user says about a source or file that does not say it itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from eegaffect.errors import UserError, listed
from eegaffect.montage.banks import bank_columns
from eegaffect.montage.layout import check_columns
from eegaffect.montage.names import electrode_name, electrode_names, find_electrodes, site_in
from eegaffect.montage.presets import BIOSEMI_CAPS, HEADSETS, OPENBCI_WIRING, PRESETS
from eegaffect.montage.units import factor_of

SKIP = "-"

_UNICORN_COLUMNS = (16, 17)
"""Its eight electrodes come first, then motion, battery, a counter and perhaps a flag."""


@dataclass(frozen=True)
class SourceOptions:
    channels: tuple[str, ...] | None = None
    """Electrode names in column order, with `-` for a column to skip; or one headset's name."""
    rate: float | None = None
    units: str | None = None
    board: str | None = None
    stream: str | None = None
    subject: int | None = None
    trial: int | None = None
    """Counted from 1."""
    rating: tuple[str, ...] | None = None
    rest: tuple[str, ...] | None = None
    scale: tuple[float, float] | None = None
    """These three say how to read the events of a BIDS data set."""
    extra: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The options that kinds of source declare for themselves. Read one with `Option.get`."""

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """From options by name, as flags and settings give them. None means not given."""
        extra = {name: value for name, value in values.items() if value is not None}
        common = {f.name: extra.pop(f.name) for f in fields(cls) if f.name in extra}
        for name in ("channels", "rating", "rest", "scale"):
            common[name] = tuple(common.get(name, ())) or None
        return cls(**common, extra=extra)

    def to_dict(self) -> dict[str, Any]:
        """The options that were given, by name."""
        common = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "extra"}
        return {name: value for name, value in common.items() if value is not None} | {**self.extra}

    def __post_init__(self) -> None:
        if self.units is not None and factor_of(self.units) is None:
            raise UserError(f"--units {self.units} is not a unit of voltage. Give V, mV, uV or nV.")
        if self.scale and self.scale[0] >= self.scale[1]:
            raise UserError("--scale must give the lowest rating first, as in --scale 0,7.")

    def reject_selection(self, *names: str) -> None:
        """For a file that has no subjects or no trials to pick from."""
        for name in names:
            if getattr(self, name) is not None:
                raise UserError(f"It has no {name}s to pick from. Leave out --{name}.")

    @property
    def labels(self) -> tuple[str, ...] | None:
        """`channels`, with a headset's or cap's name replaced by its electrodes."""
        if self.channels and len(self.channels) == 1:
            return (PRESETS | BIOSEMI_CAPS).get(self.channels[0].lower(), self.channels)
        return self.channels

    def select_electrodes(
        self, labels: Sequence[str], signals: Sequence[int] | None = None
    ) -> dict[str, int]:
        """The column of each electrode, from the columns' own labels or else from `channels`.

        `signals` are the columns that may hold EEG, where a format knows that others do not.
        """
        check_columns(len(labels))
        banks = bank_columns(labels)
        if self.labels is None:
            if banks:
                raise UserError(_unnamed_banks([labels[column] for column in banks]))
            if not (found := find_electrodes(labels)):
                raise UserError(
                    f"It holds no EEG: no column is named after an electrode (found "
                    f"{listed(repr(label[:24]) for label in labels)}). If some are EEG, name "
                    "them in order with --channels, using - for a column to skip."
                )
            return found
        everything = range(len(labels))
        if self.labels == HEADSETS["unicorn"] and len(labels) in _UNICORN_COLUMNS:
            signals = signals if any(labels) else range(len(self.labels))
        named = [c for c in everything if c not in banks and electrode_name(labels[c])]
        own = {electrode_name(labels[column]): column for column in reversed(named)}
        if all(electrode_name(label) in own for label in self.labels):
            # The columns already bear these names, perhaps in another order: they choose.
            return {name: own[name] for name in electrode_names(self.labels)}
        for columns in (signals or everything, everything, banks, named):
            if len(columns) == len(self.labels):
                used = {c: x for c, x in zip(columns, self.labels, strict=True) if x != SKIP}
                return dict(zip(electrode_names(list(used.values())), used, strict=True))
        raise UserError(
            f"--channels names {len(self.labels)} columns, but there are "
            f"{len(banks or signals or everything)}. Name each in order, using - for a column "
            "to skip."
        )

    def openbci_wiring(self, count: int) -> tuple[dict[str, int], str]:
        """The electrodes of an OpenBCI board's unlabelled channels, and a note if assumed."""
        if self.labels is not None:
            return self.select_electrodes([""] * count), ""
        if count not in OPENBCI_WIRING:
            raise UserError(
                f"Its {count} channels have no labels. Name their electrodes in order with "
                "--channels, using - for one to skip."
            )
        names = OPENBCI_WIRING[count]
        note = f"Assuming the wiring {','.join(names)}. If yours differs, give it with --channels."
        return {name: column for column, name in enumerate(names)}, note


def _unnamed_banks(labels: Sequence[str]) -> str:
    cap = f"biosemi{len(labels)}"
    fits_cap = cap in BIOSEMI_CAPS and site_in(labels[0]) in ("a1", "a01")
    standard = f"For BioSemi's standard cap, give --channels {cap}. Otherwise name"
    return (
        f"Its labels {labels[0].strip()} to {labels[-1].strip()} number an amplifier's inputs in "
        "banks, as BioSemi's do, and do not say where the electrodes were. "
        f"{standard if fits_cap else 'Name'} the 10-10 site of each of the "
        f"{len(labels)} in order with --channels, using - for one to skip."
    )
