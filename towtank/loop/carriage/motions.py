"""The two motions that need no dynamometer: a tow at a set speed, and the way back."""

import math

from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.moves import Park, Tow
from towtank.loop.carriage.profile import Profile

_EASY = 0.3  # s more than the guard allows, so that parking never meets it


class Towing:
    def __init__(self, tow: Tow, limits: Limits, step: float) -> None:
        self._tow, self._jerk = tow, limits.jerk_for(tow.acceleration)
        self.braking = tow.acceleration
        self._left = math.ceil(tow.hold / step)

    def steer(self, profile: Profile, place: Span) -> bool:
        if not self._left:
            return False
        self._left -= profile.toward(self._tow.speed, self._tow.acceleration, self._jerk)
        return True


class Parking:
    """Its speed falls with the distance left, so it arrives whatever the drive's lag."""

    def __init__(self, park: Park, limits: Limits) -> None:
        self._park, self._limits = park, limits
        self.braking = limits.acceleration / 2
        self._speed = limits.return_speed

    def steer(self, profile: Profile, place: Span) -> bool:
        limits, left = self._limits, self._park.distance(place, self._limits) - self._limits.margin
        if left < limits.play / 2:
            return False
        coast = self.braking * (limits.reaction + _EASY)
        self._speed = min(self._speed, math.sqrt(coast**2 + 2 * self.braking * left) - coast)
        rate = self.braking if abs(profile.speed) < self._speed else limits.acceleration
        profile.toward(self._speed if self._park.far_end else -self._speed, rate, limits.jerk)
        return True
