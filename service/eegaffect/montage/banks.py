"""Some amplifiers number their inputs in lettered banks, as BioSemi's A1 to H32.

Such a C3 or F4 is not the 10-10 site.
"""

import re
from collections.abc import Sequence

from eegaffect.montage.names import electrode_name, site_in

_INPUT = re.compile(r"[a-h]\d{1,3}")
_BEYOND_ANY_CAP = re.compile(r"[cf](?:1[3-9]|[2-9]\d)")
_FEWEST_TELLING = 12
"""More than the earlobes A1 and A2 and a board's few analog and digital pins."""


def bank_columns(labels: Sequence[str]) -> list[int]:
    """The columns that are labelled by bank; none if the labels are sites."""
    sites = [site_in(label) for label in labels]
    inputs = [column for column, site in enumerate(sites) if _INPUT.fullmatch(site)]
    many = sum(not electrode_name(sites[column]) for column in inputs) >= _FEWEST_TELLING
    clash = any(map(_BEYOND_ANY_CAP.fullmatch, sites))
    # Beside names such as Cz, banks are spare inputs, unless they clash with the names.
    if any(electrode_name(site) and not _INPUT.fullmatch(site) for site in sites):
        return inputs if many and clash else []
    return inputs if many or clash else []
