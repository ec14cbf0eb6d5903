"""`eegaffect models`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from eegaffect.cli import options
from eegaffect.cli.printing import print_paragraphs
from eegaffect.errors import listed

if TYPE_CHECKING:
    from eegaffect.inference.card import Card


def _print_card(card: "Card", every_control: bool) -> None:
    from eegaffect.montage.presets import montage_argument

    needs = f"a {listed(card.pools)} electrode" if card.pools else montage_argument(card.electrodes)
    needs = "any four or more electrodes" if card.any_montage else needs
    print(f"{card.name} ({card.evidence}): {listed(card.dimensions)}, from {needs}")
    controls = map(str, card.controls) if every_control else [_count_controls(card)]
    print_paragraphs([card.description, *card.score_lines, *controls])


def _count_controls(card: "Card") -> str:
    if not (controls := [each for each in card.controls if each.montage is None]):
        return ""
    failed = [f"{each.control} on {each.data}" for each in controls if not each.passed]
    return (
        f"It passed {len(controls) - len(failed)} of {len(controls)} controls"
        + (f", and failed {listed(failed, most=20)}" if failed else "")
        + f". `eegaffect models {card.name}` explains each."
    )


def models(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME_OR_DIR]...",
            help="Shipped models or bundle folders. Default: all shipped models.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show each model's electrodes, training data and scores."""
    from eegaffect.inference.registry import ModelRegistry, shipped_cards

    cards = [ModelRegistry().load(name).card for name in names or ()] or shipped_cards().values()
    if as_json:
        print(json.dumps([card.model_dump(mode="json") for card in cards]))
        return
    for card in cards:
        _print_card(card, every_control=bool(names))
