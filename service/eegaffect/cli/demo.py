"""`eegaffect demo`."""

from eegaffect.cli import options
from eegaffect.cli.browser import opener


def demo(port: options.Port = 8765, browser: options.Browser = True) -> None:
    """Show a simulated person through the four networks."""
    from eegaffect.api.launch import launch
    from eegaffect.api.settings import ServerSettings
    from eegaffect.inference.catalogue import shipped_cards
    from eegaffect.runtime.stream import Plan
    from eegaffect.sources import make_source

    cards = [card for card in shipped_cards().values() if card.evidence == "simulated"]
    models = [card.name for card in sorted(cards, key=lambda card: -len(card.dimensions))]
    launch(ServerSettings(port=port), [Plan(make_source("sim"), models)], on_start=opener(browser))
