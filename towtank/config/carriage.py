"""The carriage's limits, and the rows of a programme."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section
from towtank.config.loop import Actuator

CARRIAGE = "carriage"
"""The name of the actuator that drives it."""
MAX_ROWS = 500


class Row(Section):
    """One tow. It has `speed` or `thrust`."""

    speed: Number | None = None
    """m/s on the plateau. Negative tows astern, from the far end."""
    thrust: Positive | Literal["ship"] | None = None
    """N at model scale for a free run, or `ship` for the rig's own propulsion."""
    acceleration: Positive | None = None
    """m/s², up and down; for a free run, down. The default is gentle, if that fits."""
    hold: Annotated[Positive, Field(le=3600)] | None = None
    """s on the plateau, by default up to 10. For a free run, s from the start to the braking."""
    label: Annotated[str, Field(max_length=80, coerce_numbers_to_str=True)] = ""
    """The tow's name."""

    @field_validator("label")
    @classmethod
    def _one_line(cls, label: str) -> str:
        return " ".join(label.split())

    @field_validator("thrust", mode="before")
    @classmethod
    def _force_or_ship(cls, thrust: Any) -> Any:
        if isinstance(thrust, str) and thrust.strip().lower() == "ship":
            return "ship"
        try:
            if thrust is None or (0 < float(thrust) < 1e9 and thrust is not True):
                return thrust
        except (TypeError, ValueError):
            pass
        raise ValueError("give a force above 0, in N, or `ship`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.speed is None) == (self.thrust is None):
            raise ValueError("give either `speed` or `thrust`.")
        if self.speed == 0:
            raise FaultAt("speed", "a tow needs a speed other than 0.")
        if self.thrust is not None and self.hold is None:
            raise FaultAt("hold", "a free run needs it: the seconds from the start to the braking.")
        return self


class Carriage(Section):
    """The tank's carriage. With an actuator named `carriage`, the service drives it."""

    travel: Positive
    """m, from position 0."""
    max_speed: Positive
    """m/s, either way."""
    max_acceleration: Positive
    """m/s². A trip brakes at this, and the drive must too when its command expires."""
    max_jerk: Positive | None = None
    """m/s³. The default reaches `max_acceleration` in half a second."""
    return_speed: Positive | None = None
    """m/s. The default is half of `max_speed`."""
    settle: NonNegative = 60.0
    """s of rest before a tow, at the least."""
    calm: Positive | None = None
    """N rms of slow swings in the force that count as calm. By default it is found."""
    speed_tolerance: Positive | None = None
    """m/s by which command, feedback and measured speed may differ. The default is a twentieth
    of `max_speed`, and at least 0.05."""
    programme: Annotated[list[Row], Field(max_length=MAX_ROWS)] = Field(default_factory=list)
    """The rows that `run` takes without `--programme`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.return_speed or 0.0) > self.max_speed:
            raise FaultAt("return_speed", f"it is above `max_speed`, {self.max_speed:g} m/s.")
        return self

    @property
    def actuator(self) -> Actuator:
        """What `actuators.carriage` is laid over."""
        top, most = self.max_speed, self.max_acceleration
        return Actuator(min=-top, max=top, rate_limit=most, disarm_rate=most, unit="m/s")

    def check_actuator(self, actuator: Actuator) -> None:
        """The room that it needs to stop rests on this section alone."""
        usual = self.actuator
        for key in ("kind", "min", "max", "rate_limit", "disarm_rate", "safe", "signal", "gain"):
            if getattr(actuator, key) != getattr(usual, key):
                raise FaultAt(
                    f"actuators.{CARRIAGE}.{key}",
                    "the carriage is commanded in m/s, within the limits of the section "
                    "`carriage`. Leave this key out.",
                )
