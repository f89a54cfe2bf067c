"""The carriage's limits, and the room that it needs to stop."""

import math
from dataclasses import dataclass

from towtank.config.carriage import CARRIAGE
from towtank.config.loop import Actuator
from towtank.config.rig import Rig

ROUNDING = 0.5  # s over which an acceleration builds up, at the least
_UNSTATED = 0.2  # s allowed for the link and the drive, beyond the rig's `lag`


@dataclass(frozen=True)
class Limits:
    travel: float
    speed: float
    acceleration: float
    jerk: float
    return_speed: float
    ttl: float
    lag: float
    """s by which the carriage may be behind its commands."""
    unseen: float
    """s for which the tick may drive on after capture has last heard of it."""
    drift: float = 0.0
    """m by which its place may be wrong, where that is reckoned from its speed alone."""

    @classmethod
    def of(cls, rig: Rig) -> "Limits":
        given = rig.carriage
        assert given is not None
        drive = rig.all_actuators.get(CARRIAGE, Actuator())
        return cls(
            given.travel,
            given.max_speed,
            given.max_acceleration,
            given.max_jerk or given.max_acceleration / ROUNDING,
            given.return_speed or given.max_speed / 2,
            max(drive.ttl, 2 / rig.loop.rate),
            drive.lag + _UNSTATED,
            max(1.0, rig.supervisor.timeout) + 0.5,
            0.0 if "position" in rig.channels else 0.1 + 0.01 * given.travel,
        )

    @property
    def play(self) -> float:
        """m by which the carriage may miss the place where it parks."""
        return 0.05 + 0.002 * self.travel

    @property
    def margin(self) -> float:
        """m from an end at which it parks."""
        return self.play + self.drift

    @property
    def usable(self) -> float:
        """m that a tow may need."""
        return self.travel - 2 * self.margin - self.play

    @property
    def reaction(self) -> float:
        """s for which it may keep its speed, in effect, once it should stop."""
        return self.ttl + self.lag + self.acceleration / (2 * self.jerk)

    @property
    def braking_time(self) -> float:
        """s from the top speed, after a trip."""
        return self.speed / self.acceleration + self.reaction

    def stopping_distance(self, speed: float, acceleration: float = 0.0) -> float:
        """Whether the service brakes it or its command expires. Both count along its way."""
        easing = max(acceleration, 0.0) / self.jerk
        speed += self.jerk * easing**2 / 2
        return speed * (easing + self.reaction) + speed**2 / (2 * self.acceleration)

    def jerk_for(self, acceleration: float) -> float:
        return min(self.jerk, acceleration / ROUNDING)

    def ramp_time(self, speed: float, acceleration: float) -> float:
        jerk = self.jerk_for(acceleration)
        if speed * jerk < acceleration**2:
            return 2 * math.sqrt(speed / jerk)
        return speed / acceleration + acceleration / jerk

    def return_time(self, length: float) -> float:
        """Roughly, with the creep at its end."""
        ramps = self.ramp_time(self.return_speed, self.acceleration / 2)
        return length / self.return_speed + ramps + 3 * self.reaction + 1

    def room_to_brake(self, speed: float, acceleration: float) -> float:
        """m in which it stops gently, and could at any moment stop in an emergency."""
        slack = 1 / acceleration - 1 / self.acceleration
        worst = min(speed, self.reaction / slack) if slack > 0 else speed
        beyond = self.stopping_distance(worst) - worst**2 / (2 * acceleration)
        return speed * self.ramp_time(speed, acceleration) / 2 + beyond
