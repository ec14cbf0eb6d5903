"""`eegaffect demo`."""

from typing import Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.serve import run


def demo(
    port: options.Port = 8765,
    browser: Annotated[bool, typer.Option(help="Open the dashboard.")] = True,
) -> None:
    """Serve a simulated person through the models trained on the simulator."""
    from eegaffect.inference.catalogue import shipped_cards
    from eegaffect.sources import make_source

    models = [name for name, card in shipped_cards().items() if card.evidence == "simulated"]
    run([make_source("sim")], models, "127.0.0.1", port, options.DeviceChoice.auto)
