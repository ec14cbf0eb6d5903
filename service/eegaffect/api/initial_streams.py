"""The streams that `serve` and `demo` start with."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegaffect.api.settings import ServerSettings, StreamSettings
from eegaffect.calibration.people import with_person
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError
from eegaffect.features.rest import Rest
from eegaffect.formats.rest import read_rest
from eegaffect.inference.registry import shipped_cards
from eegaffect.outputs.baseline import check_destination
from eegaffect.runtime.stream_spec import StreamSpec
from eegaffect.sources import is_file_source, make_source
from eegaffect.sources.simulator import SimulatorSource


def _rest(path: str | Path | None, source: str, options: SourceOptions) -> Rest | None:
    file = Path(source) if is_file_source(source) else None
    return read_rest(Path(path), options, file) if path else None


def _as_given(source: str, options: SourceOptions, **others: object) -> dict[str, Any]:
    """What tells a stream from the others after a restart. The server's options are left out."""
    own = {k: v for k, v in options.to_dict().items() if k in StreamSettings.model_fields}
    source = str(Path(source).absolute()) if is_file_source(source) else source
    given = {"source": source, **own, **{k: v for k, v in others.items() if v}}
    return json.loads(json.dumps(given, default=str))


def configured_streams(settings: ServerSettings) -> list[StreamSpec]:
    """A stream for each that the config file lists."""
    return [
        StreamSpec(
            make_source(each.source, options := each.options(settings.options), each.speed),
            models := with_person(each.models, each.person),
            each.name,
            rest=_rest(each.baseline_from, each.source, options),
            markers=each.markers,
            settings=_as_given(
                each.source,
                options,
                name=each.name,
                models=models,
                baseline_from=each.baseline_from,
                markers=each.markers,
            ),
        )
        for each in settings.streams
    ]


def named_streams(
    specs: Sequence[str],
    options: SourceOptions,
    speed: float,
    models: Sequence[str],
    person: str | None,
    settings: ServerSettings,
    baseline_from: Path | None = None,
    save_baseline: Path | None = None,
    markers: Sequence[str] = (),
) -> list[StreamSpec]:
    """A stream for each source on the command line. A person and a baseline go to these alone."""
    if person and not specs:
        raise UserError("--person needs a SOURCE. In a config file, give a stream its `person`.")
    if baseline_from and not specs:
        raise UserError(
            "--baseline-from needs a SOURCE. In a config file, give a stream its `baseline_from`."
        )
    if markers and not (specs or settings.streams):
        raise UserError("--markers needs a SOURCE. Over the API, give a stream its `markers`.")
    if save_baseline and len(specs) != 1:
        raise UserError(
            f"--save-baseline writes the baseline of one SOURCE, and {len(specs)} were given. Give "
            "one, or download each stream's from /v1/streams/NAME/baseline."
        )
    if save_baseline:
        check_destination(save_baseline)
    models = with_person(models, person)
    options = SourceOptions.from_dict(options.to_dict() | settings.options.to_dict())
    return [
        StreamSpec(
            make_source(spec, options, speed),
            models,
            rest=_rest(baseline_from, spec, options),
            save_baseline=save_baseline,
            markers=markers,
            settings=_as_given(
                spec, options, models=models, baseline_from=baseline_from, markers=markers
            ),
        )
        for spec in specs
    ]


def demo_stream() -> StreamSpec:
    """The simulator, through every shipped model that was trained on it."""
    cards = [card for card in shipped_cards().values() if card.evidence == "simulated"]
    models = [card.name for card in sorted(cards, key=lambda card: -len(card.dimensions))]
    # The head start lets the page open on a prediction.
    source = SimulatorSource("", SourceOptions(), speed=1, head_start_s=2)
    return StreamSpec(source, models, rest=source.record_rest(), eager=True)
