"""Wind, current and waves. Directions are degrees from north."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import NonNegative, Number, Positive, Section, Signal


class Wind(Section):
    speed: NonNegative = 0.0
    """m/s."""
    direction: Number = 0.0
    """Where it comes from."""


class Current(Section):
    speed: NonNegative = 0.0
    """m/s."""
    direction: Number = 0.0
    """Where it flows to."""


class Waves(Section):
    """Long-crested, in deep water, and carried along by the current."""

    kind: Literal["regular", "jonswap", "pierson-moskowitz"] = "regular"
    """One wave, or a spectrum."""
    height: NonNegative
    """m from trough to crest, or the significant height."""
    period: Positive | None = None
    """s, or the spectrum's peak period."""
    wavelength: Positive | None = None
    """m. It takes precedence over `period`."""
    direction: Number = 0.0
    """Where they come from. A vessel that heads north meets 0 head on."""
    peakedness: Annotated[Number, Field(ge=1, le=10)] = 3.3
    """JONSWAP's γ."""
    components: Annotated[int, Field(ge=10, le=1000)] = 100
    """Of a spectrum."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same sea."""
    ramp: NonNegative = 3.0
    """Periods over which they build up at the start."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.period is None and self.wavelength is None:
            raise ValueError("give `period` or `wavelength`.")
        return self


class Environment(Section):
    wind: Wind = Wind()
    current: Current = Current()
    waves: Waves | None = None


class TowRope(Section):
    """Pulls a self-propelled model by what it drags more than its ship would. It needs `model`."""

    actuator: Signal = "tow_rope"
    """The actuator that pulls, in N. Its feedback acts on a simulated vessel."""
    speed: Signal = "speed"
    """The loop signal with the model's speed: `tank_speed` for a measured one."""
