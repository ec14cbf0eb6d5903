"""`eegaffect sources`."""

import json
from typing import TYPE_CHECKING

from eegaffect.cli import options
from eegaffect.cli.hints import with_hints
from eegaffect.cli.printing import print_table

if TYPE_CHECKING:
    from eegaffect.montage.hints import Hints


@with_hints("cortex_ca", "cortex_url")
def sources(as_json: options.AsJson = False, *, hints: "Hints") -> None:
    """List the LSL streams, headsets and dongles that can be found."""
    from eegaffect.sources.survey import survey

    findings = survey(hints)
    if as_json:
        print(json.dumps({"sources": [vars(finding) for finding in findings]}))
    else:
        print_table((finding.source, finding.about) for finding in findings)
