"""Routes that say what there is: models, sources, electrodes and the events' schema."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from eegaffect.api.context import PROBLEMS, Context, Server
from eegaffect.errors import NotFound
from eegaffect.events import event_schema
from eegaffect.features.channel_mapping import montage_mismatch
from eegaffect.inference.card import Card
from eegaffect.montage.positions import POSITIONS, topomap_position
from eegaffect.sources import discover_sources
from eegaffect.sources.kind import DiscoveredSource

router = APIRouter(prefix="/v1", tags=["reference"], responses=PROBLEMS)


class ModelEntry(BaseModel):
    id: str = Field(description="What to give when choosing models.")
    card: Card
    fits: list[str] = Field(description="The streams whose electrodes suit it.")


def model_entries(cards: Mapping[str, Card], server: Context) -> list[ModelEntry]:
    remotes = list(server.bus.directory.remotes.values()) if server.bus else []
    streams = [
        *(stream.info() for stream in server.service.streams),
        *(r.info for r in remotes if r.info),
    ]
    return [
        ModelEntry(
            id=key,
            card=card,
            fits=[s.stream for s in streams if not montage_mismatch(card, s.channels)],
        )
        for key, card in cards.items()
    ]


@router.get("/models")
def list_models(server: Server) -> list[ModelEntry]:
    """Personal models are at /v1/people, and here only if this server started with or made them."""
    return model_entries(server.allowed.cards(), server)


@router.get("/models/{name}")
def get_card(name: str, server: Server) -> Card:
    """By the name on the card."""
    for card in server.allowed.cards().values():
        if card.name == name:
            return card
    raise NotFound(f"There is no model {name!r}. /v1/models lists them.")


@router.get("/sources")
def list_sources(server: Server) -> list[DiscoveredSource]:
    """What could be started. Searching LSL takes about a second."""
    files = (
        DiscoveredSource(source=str(path), usable=True, about="a file")
        for path in server.allowed.recordings()
    )
    return [*discover_sources(server.options), *files]


@router.get("/electrodes")
def list_electrodes() -> dict[str, list[float]]:
    """Places on a head seen from above: x to the right, y to the nose, with T8 at (1, 0)."""
    return {name: [*topomap_position(name)] for name in POSITIONS}


@router.get("/events/schema")
def get_event_schema() -> dict[str, Any]:
    """The JSON Schema of what the WebSocket at /v1/events sends."""
    return event_schema()
