"""Everything that decides which numbers a model is fed. Training and serving share it."""

from functools import partial
from operator import is_
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from eegaffect.dsp.preprocessing import SETTLING_TICKS, FilterSpec
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.events import Pair
from eegaffect.montage.positions import POSITIONS

Band = Pair
FrameKind = Literal[
    "entropy", "plv-power", "energy", "plain-energy", "channel-energy", "log-covariance", "raw"
]
Units = Literal["uV", "mV", "V"]
Standardisation = Literal["none", "channel", "window"]

BASELINE_S = 30
"""The clean signal that a resting baseline takes."""

BANDS: dict[str, Band] = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}


def bands_within(passband: Band) -> dict[str, Band]:
    """The standard bands that lie inside a pass-band."""
    low, high = passband
    return {name: band for name, band in BANDS.items() if low <= band[0] and band[1] <= high}


def _known(electrode: str) -> str:
    if electrode not in POSITIONS:
        raise ValueError(f"{electrode!r} is not an electrode of the 10-10 system")
    return electrode


Electrode = Annotated[str, AfterValidator(_known)]
WholeTicks = Annotated[float, Field(gt=0, le=60, multiple_of=1 / TICKS_PER_SECOND)]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class RawWindow(Frozen):
    """What a frame of the kind `raw` holds."""

    samples: int = Field(ge=2, description="How many of the newest samples of each electrode.")
    units: Units
    standardise: Standardisation = Field(
        default="none",
        description="Whether each channel, or the whole window, is brought to a mean of 0 and a "
        "standard deviation of 1.",
    )


class FrameConfig(Frozen):
    kind: FrameKind
    bands: dict[str, Band]
    window_s: WholeTicks
    step_s: WholeTicks
    history: int = Field(ge=1, le=1024, description="The frames that the head reads.")
    min_history: int = Field(ge=1, description="The fewest frames that it predicts from.")
    raw: RawWindow | None = Field(default=None, exclude_if=partial(is_, None))

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if (self.kind == "raw") != (self.raw is not None):
            raise ValueError("raw frames, and no others, have `raw` settings")
        if not (self.bands or self.raw):
            raise ValueError("it needs at least one band")
        return self


class BaselineRule(Frozen):
    seconds: float = Field(
        default=BASELINE_S,
        ge=0,
        description="The mean frame of this much clean signal is subtracted. 0 subtracts nothing.",
    )


class FeatureConfig(Frozen):
    electrodes: tuple[Electrode, ...] = Field(min_length=1)
    pools: dict[str, tuple[Electrode, ...]] | None = Field(
        default=None,
        description="If given, a frame has a row for each pool: the mean over whichever of its "
        "electrodes the headset has.",
    )
    any_montage: bool = Field(
        default=False,
        description="Whether any headset of four or more electrodes fits. `electrodes` that it "
        "lacks are interpolated from those that it has, however many they are.",
    )
    rate: int = Field(default=128, ge=64, le=1024)
    passband: Band
    reference: Literal["average", "recorded"] = "average"
    frame: FrameConfig
    baseline: BaselineRule = BaselineRule()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (self.passband, *self.frame.bands.values()):
            if not 0 < low < high < self.rate / 2:
                raise ValueError(f"{low:g}-{high:g} Hz is not a band at a rate of {self.rate} Hz")
        if raw := self.frame.raw:
            if raw.samples > self.frame.window_s * self.rate:
                raise ValueError(f"{raw.samples} samples do not fit in the window")
            if self.baseline.seconds:
                raise ValueError("no baseline can be subtracted from raw frames")
        elif self.rate % TICKS_PER_SECOND:
            raise ValueError(f"the rate must be a multiple of {TICKS_PER_SECOND}")
        if self.frame.min_history > self.frame.history:
            raise ValueError("min_history exceeds history")
        if len(set(self.electrodes)) < len(self.electrodes):
            raise ValueError("an electrode is listed twice")
        if self.pools is not None and self.frame.kind != "entropy":
            raise ValueError("only entropy frames can be pooled")
        return self

    @property
    def filter_spec(self) -> FilterSpec:
        return self.rate, self.passband

    @property
    def warm_up_s(self) -> float:
        """The clean signal that a first prediction needs."""
        frame = self.frame
        settling = SETTLING_TICKS / TICKS_PER_SECOND
        return settling + frame.window_s + (frame.min_history - 1) * frame.step_s
