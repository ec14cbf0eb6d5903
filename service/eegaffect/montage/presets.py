"""The electrodes of common headsets, in the order of their data columns."""

from eegaffect.errors import UserError, listed
from eegaffect.montage.names import electrode_names

_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"

HEADSETS: dict[str, tuple[str, ...]] = {
    name: tuple(electrodes.split())
    for name, electrodes in {
        "epoc": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
        "insight": "AF3 T7 Pz T8 AF4",
        "cyton": _CYTON,
        "daisy": f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4",
        "ganglion": "Fp1 Fp2 C3 C4",
        "muse": "TP9 AF7 AF8 TP10",
        "unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    }.items()
}
"""Training and the controls imitate each of these, so another would change their results."""

PRESETS = HEADSETS | {
    "crown": ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"),
    "athena": HEADSETS["muse"],
    "muse-s-athena": HEADSETS["muse"],
}
"""The names that `--montage` and `--channels` take. Of equal ones, messages use the first."""

BIOSEMI_CAPS: dict[str, tuple[str, ...]] = {
    name: tuple(electrodes.split())
    for name, electrodes in {
        "biosemi32": "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz "
        "O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz",
        "biosemi64": "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 "
        "CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz Oz POz Pz CPz "
        "Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz "
        "C2 C4 C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2",
    }.items()
}
"""From input A1 on. They name columns for `--channels`, and are not headsets to simulate."""

OPENBCI_WIRING = {4: HEADSETS["ganglion"], 8: HEADSETS["cyton"], 16: HEADSETS["daisy"]}
"""By channel count. The Ganglion has no convention, so it takes the Cyton's first four."""

ANY_MONTAGE = ("Fp1", "Fp2", "F7", "Fz", "F8", "T7", "C3", "C4", "T8", "P7", "Pz", "P8", "O1", "O2")
"""The sites, spread over the whole scalp, to which a model for any headset interpolates."""


def parse_montage(text: str) -> tuple[str, ...]:
    """The electrodes of a headset's name or of a comma-separated list."""
    if "," in text:
        return electrode_names(text.split(","))
    if text.lower() not in PRESETS:
        raise UserError(
            f"There is no montage called {text!r}. "
            f"Give {listed(PRESETS, 'or')}, or a list such as F3,F4,P3,P4."
        )
    return PRESETS[text.lower()]


def montage_argument(electrodes: tuple[str, ...]) -> str:
    """The shortest `--montage` value that means these electrodes."""
    presets = (name for name, preset in PRESETS.items() if set(preset) == set(electrodes))
    return next(presets, ",".join(electrodes))
