"""The architectures by name: the frames that each reads, and its settings with their defaults."""

from collections.abc import Iterable
from typing import ClassVar, Literal

from pydantic import ConfigDict, Field, ValidationError

from eegaffect.errors import UserError, first_fault, listed
from eegaffect.features.recipe import Band, FrameRecipe, Frozen, bands_within


class Settings(Frozen):
    """Every field can be changed with `--set NAME=VALUE`."""

    model_config = ConfigDict(extra="forbid")

    name: ClassVar[str]
    kind: ClassVar[Literal["entropy", "plv-power", "energy"]]

    window_s: float
    step_s: float
    history: int = Field(ge=1)
    min_history: int | None = None

    def frame(self, passband: Band) -> FrameRecipe:
        return FrameRecipe(
            kind=self.kind,
            bands=bands_within(passband),
            window_s=self.window_s,
            step_s=self.step_s,
            history=self.history,
            min_history=min(self.min_history or self.history, self.history),
        )


class NetworkSettings(Settings):
    epochs: int = Field(default=40, ge=1, description="At most.")
    patience: int = Field(default=8, ge=0, description="Epochs without progress; 0 never stops.")
    batch: int = Field(default=32, ge=2)
    optimiser: Literal["adam", "rmsprop", "adagrad"] = "adam"
    learning_rate: float = Field(default=1e-3, gt=0)
    weight_decay: float = Field(default=1e-4, ge=0)
    dropout: float = Field(default=0.3, ge=0, lt=1)


class FcTfsCgruSettings(NetworkSettings):
    name = "fc-tfs-cgru"
    kind = "plv-power"

    window_s: float = 1.0
    step_s: float = 0.25
    history: int = Field(default=8, ge=1)
    filters: int = Field(default=16, ge=1)
    hidden: int = Field(default=48, ge=1)
    plv: bool = True
    attention: bool = True


ARCHITECTURES: dict[str, type[Settings]] = {
    settings.name: settings for settings in (FcTfsCgruSettings,)
}


def choose_settings(architectures: Iterable[str], changes: dict[str, object]) -> list[Settings]:
    """Each architecture's defaults, with those of the changes that it has a setting for."""
    kinds = []
    for name in dict.fromkeys(architectures):
        if name.lower() not in ARCHITECTURES:
            raise UserError(
                f"There is no architecture {name!r}. Give {listed(ARCHITECTURES, 'or')}."
            )
        kinds.append(ARCHITECTURES[name.lower()])
    known = dict.fromkeys(field for kind in kinds for field in kind.model_fields)
    if unknown := [name for name in changes if name not in known and name != "epochs"]:
        raise UserError(
            f"There is no setting {listed(unknown, 'or')}. There are {listed(known, most=30)}."
        )
    try:
        return [
            kind.model_validate({k: v for k, v in changes.items() if k in kind.model_fields})
            for kind in kinds
        ]
    except ValidationError as error:
        raise UserError(f"A setting is wrong ({first_fault(error)}). Mend its --set.") from error
