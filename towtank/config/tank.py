"""The tow that simulated instruments read."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section

MAX_DURATION = 7200


class SimulatedTow(Section):
    """What simulated instruments read. The defaults are the 1:10 ferry of Kunicka et al."""

    b: Number = 4.81
    """N s²/m²."""
    c: Number = -0.28
    """N s/m."""
    total_mass: Positive = 25.5
    """kg, with the added mass."""
    speed: Number = 0.88
    """m/s on the plateau. Negative tows astern."""
    acceleration: Positive = 0.134
    """m/s², up and down."""
    rest: NonNegative = 5.0
    """Seconds at rest before the tow, and again after it."""
    plateau: NonNegative = 10.0
    """Seconds at constant speed."""
    force_noise: NonNegative = 4.0
    """N rms."""
    zero_offset: Number = -0.17
    """N."""
    zero_drift: Number = 0.0
    """N/s."""
    ringing: Annotated[Positive, Field(le=100)] | None = 1.1
    """Hz at which the model rings on the dynamometer. Null makes the rig rigid."""
    damping: Positive = 0.08
    """The damping ratio of that ringing."""
    jerk: NonNegative = 1.5
    """The extra acceleration at the start, as a multiple of `acceleration`."""
    speed_noise: NonNegative = 0.002
    """m/s rms."""
    spike_rate: NonNegative = 0.5
    """Spikes in the speed each second."""
    burst: Annotated[NonNegative, Field(le=0.1)] = 0.016
    """Seconds for which a USB adapter holds bytes back."""
    clock_drift: Annotated[Number, Field(ge=-1e5, le=1e5)] = 100.0
    """Parts per million by which one device's clock gains, and the next one's loses."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same readings."""
    profile: list[tuple[Positive, Number]] | None = None
    """Rows of seconds since moving off and speed, in place of ramp, plateau and ramp."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.profile is not None:
            times = [time for time, _ in self.profile]
            if len(times) < 2 or times != sorted(set(times)) or self.profile[-1][1]:
                raise FaultAt("profile", "the times must rise, and the last speed must be 0.")
        if self.duration > MAX_DURATION:
            raise ValueError(f"the tow takes {self.duration:g} s, and the limit is {MAX_DURATION}.")
        return self

    @property
    def corners(self) -> list[tuple[float, float]]:
        """The carriage's planned speed is a line through these times and speeds."""
        ramp = abs(self.speed) / self.acceleration
        trapezoid = [(ramp, self.speed), (ramp + self.plateau, self.speed)]
        rows = self.profile or [*trapezoid, (2 * ramp + self.plateau, 0.0)]
        return [(self.rest, 0.0), *((self.rest + time, speed) for time, speed in rows)]

    @property
    def duration(self) -> float:
        return self.corners[-1][0] + self.rest
