"""The tow that simulated instruments read."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section

MAX_DURATION = 7200


class SimulatedTow(Section):
    """What simulated instruments read. The defaults are the 1:10 ferry of Kunicka et al. Where the
    service drives the carriage, that pulls the model, and the keys of the script have no say."""

    b: Number = 4.81
    """N s²/m²."""
    c: Number = -0.28
    """N s/m."""
    total_mass: Positive = 25.5
    """kg, with the added mass."""
    speed: Number = 0.88
    """Script: m/s on the plateau. Negative tows astern."""
    acceleration: Positive = 0.134
    """Script: m/s², up and down."""
    rest: NonNegative = 5.0
    """Script: seconds at rest before the tow, and again after it."""
    rest_after: NonNegative | None = None
    """Script: seconds at rest after the tow, where that is not `rest`."""
    ramp: Literal["straight", "cosine", "s_curve"] = "straight"
    """Script: the shape of each change of speed. It takes as long as a straight one."""
    return_speed: NonNegative = 0.0
    """Script: m/s. Above 0, the carriage goes back to where it began, after its rest."""
    astern_drag: Positive = 1.0
    """The resistance astern, as a multiple of that ahead."""
    hump: Number = 0.0
    """Extra resistance around `hump_speed`, as a share of the law's there."""
    hump_speed: Positive = 0.6
    """m/s."""
    wave_force: NonNegative = 0.0
    """N. The amplitude of a regular wave's force."""
    wave_frequency: Annotated[Positive, Field(le=20)] = 0.8
    """Hz."""
    slosh: NonNegative | None = None
    """The swing of the force that the water keeps up after each move, with a period of 5 s, as a
    share of the move's greatest resistance. The default is 0.2 for a driven carriage, or else 0."""
    slosh_decay: Positive = 10.0
    """Seconds in which that swing falls to 37 %."""
    lag: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Seconds by which the force lags the speed."""
    speed_step: NonNegative = 0.0
    """m/s. The speed is read in steps of this size."""
    plateau: NonNegative = 10.0
    """Script: seconds at constant speed."""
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
    """Script: the extra acceleration at the start, as a multiple of `acceleration`."""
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
    """Script: rows of seconds since moving off and speed, in place of ramp, plateau and ramp."""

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
        corners = [(self.rest, 0.0), *((self.rest + time, speed) for time, speed in rows)]
        travel = sum((t1 - t0) * (v0 + v1) / 2 for (t0, v0), (t1, v1) in pairwise(corners))
        if self.return_speed and travel:
            speed = min(self.return_speed, math.sqrt(abs(travel) * self.acceleration))
            start, ramp = corners[-1][0] + self.last_rest, speed / self.acceleration
            brakes, back = start + abs(travel) / speed, -math.copysign(speed, travel)
            corners += [(start, 0.0), (start + ramp, back), (brakes, back), (brakes + ramp, 0.0)]
        return corners

    @property
    def last_rest(self) -> float:
        return self.rest if self.rest_after is None else self.rest_after

    @property
    def duration(self) -> float:
        return self.corners[-1][0] + self.last_rest
