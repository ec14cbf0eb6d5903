"""From the labels that devices and files use to 10-10 electrode names."""

import re
from collections.abc import Sequence

from eegaffect.errors import UserError, listed
from eegaffect.montage.positions import POSITIONS
from eegaffect.montage.units import UNIT_PATTERN

_NAMES = {name.lower(): name for name in POSITIONS} | {
    "t3": "T7",
    "t4": "T8",
    "t5": "P7",
    "t6": "P8",
}
_LABEL = re.compile(
    rf"""(?:(?:eeg|raw)[\s._:-]*)?
        (?P<site>[a-z]+\d*)\.*
        (?:\s*[-_:]\s*(?:ref|le|re|avg?|car|[am][12]|a1a2|m1m2))?
        (?:\s*[(\[_\s]\s*{UNIT_PATTERN}\s*[)\]]?)?""",
    re.VERBOSE,
)


def site_in(label: str) -> str:
    """A label in lower case without its prefix, reference and unit; empty if it has other parts."""
    match = _LABEL.fullmatch(label.strip().lower())
    return match["site"] if match else ""


def electrode_name(label: str) -> str | None:
    """The electrode that a label means ("EEG T3-REF" is T7), or None if it is not one."""
    return _NAMES.get(site_in(label))


def find_electrodes(labels: Sequence[str]) -> dict[str, int]:
    """The column of each label that names an electrode, in column order."""
    columns: dict[str, int] = {}
    for column, label in enumerate(labels):
        name = electrode_name(label)
        if name is None:
            continue
        if name in columns:
            raise UserError(
                f"Columns {columns[name] + 1} and {column + 1} both name the electrode {name}. "
                "Rename one, or name the columns with --channels."
            )
        columns[name] = column
    return columns


def electrode_names(labels: Sequence[str]) -> tuple[str, ...]:
    """The electrodes that the labels mean; every label must be one."""
    if unknown := [repr(label) for label in labels if electrode_name(label) is None]:
        raise UserError(
            f"No electrode is called {listed(unknown, 'or')}. "
            "Use names of the 10-10 system, such as Fp1, F3 or Cz."
        )
    return tuple(find_electrodes(labels))
