"""A crossing, and the limits within which it is made."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section


class Leg(Section):
    kind: Literal["accelerate", "hold", "glide", "brake"]
    """A `hold` with neither `time` nor `distance` takes whatever distance is left."""
    speed: NonNegative | None = None
    """m/s at its end. A `brake` ends at rest by default."""
    time: Positive | None = None
    """s, for `hold` and `glide`."""
    distance: Positive | None = None
    """m, for `hold`."""
    acceleration: Positive | None = None
    """m/s², for `accelerate` and `brake`. The default is all that the limits allow."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        allowed = {"hold": ("time", "distance"), "glide": ("speed", "time")}.get(self.kind)
        given = [key for key, value in self if value is not None and key != "kind"]
        if extra := set(given) - set(allowed or ("speed", "acceleration")):
            raise FaultAt(min(extra), f"a `{self.kind}` does not take it.")
        if allowed and len(given) > 1:
            raise ValueError(f"give `{allowed[0]}` or `{allowed[1]}`, not both.")
        if (self.kind, given) == ("glide", []) or (self.kind == "accelerate" and not self.speed):
            raise FaultAt("speed", f"a `{self.kind}` needs it.")
        return self


class Route(Section):
    """Forces and power are at the hull, after thrust deduction."""

    distance: Positive
    """m."""
    time: Positive | None = None
    """s that the crossing may take. The default is a fifth more than the shortest."""
    max_speed: Positive
    """m/s."""
    max_thrust: Positive | None = None
    """N ahead."""
    max_braking: Positive | None = None
    """N astern. The default is `max_thrust`."""
    max_power: Positive | None = None
    """W, ahead and astern."""
    max_acceleration: Positive | None = None
    """m/s², up and down."""
    efficiency: Annotated[Positive, Field(le=1)] = 0.5
    """Work at the hull over energy from the battery."""
    braking_cost: Annotated[Number, Field(ge=-1, le=10)] = 0.0
    """Joules from the battery for each joule of braking. Negative is regeneration."""
    hotel_load: NonNegative = 0.0
    """W drawn throughout."""
    profile: list[Leg] = Field(default_factory=list)
    """A crossing of your own, to set beside the best."""
    fly: bool = False
    """The closed loop follows the best profile, by moving the governor's set point."""
    lead: NonNegative = 0.0
    """s by which the loop calls for thrust ahead of the plan, to make up for the drive's lag."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_thrust is None and self.max_acceleration is None:
            raise ValueError("give `max_thrust`, `max_acceleration` or both.")
        return self
