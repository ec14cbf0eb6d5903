"""GDF 1 and 2, as BioSig and OpenViBE write them. MNE decodes them."""

import re
from pathlib import Path

from eegaffect.devices.options import SourceOptions
from eegaffect.formats.mne_raw import reading_with_mne, recording_from_raw
from eegaffect.formats.recording import Recording

SUFFIXES = (".gdf",)


def recognises(start: bytes) -> bool:
    return bool(re.match(rb"GDF \d\.\d", start))


def read(path: Path, options: SourceOptions) -> Recording:
    with reading_with_mne("a GDF file"):
        from mne.io.edf.edf import RawGDF

        raw = RawGDF(path)  # `read_raw_gdf` insists on the suffix
    return recording_from_raw(raw, options, "gdf")
