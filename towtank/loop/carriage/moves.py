"""What the carriage can be told to do, and whether a row of a programme fits the tank."""

from typing import NamedTuple

from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span

_RAMP = 5.0  # s, which gives the estimator a good ramp
_HOLD, _SHORTEST_HOLD = 10.0, 4.0  # s
_STEADY, _SETTLING = 1.6, 8  # s of plateau, and the lags in which a drive reaches it


class Tow(NamedTuple):
    speed: float
    acceleration: float
    hold: float

    def duration(self, limits: Limits) -> float:
        return 2 * limits.ramp_time(abs(self.speed), self.acceleration) + self.hold

    def length(self, limits: Limits) -> float:
        speed = abs(self.speed)
        return speed * (limits.ramp_time(speed, self.acceleration) + self.hold)

    def room(self, limits: Limits) -> float:
        """m that it needs, with the room to stop if a command expires."""
        speed = abs(self.speed)
        before = speed * (limits.ramp_time(speed, self.acceleration) / 2 + self.hold)
        return before + limits.room_to_brake(speed, self.acceleration)


class Park(NamedTuple):
    """Go to where a tow starts."""

    far_end: bool = False

    def distance(self, place: Span, limits: Limits) -> float:
        """To that end of the travel, at the least."""
        return limits.travel - place.high if self.far_end else place.low

    def is_there(self, place: Span, limits: Limits) -> bool:
        return self.distance(place, limits) <= limits.margin + limits.play


def check_acceleration(row: Row, limits: Limits) -> None:
    if row.acceleration is not None and row.acceleration > limits.acceleration:
        raise InputError(
            f"{row.acceleration:g} m/s² is above `carriage.max_acceleration`, "
            f"{limits.acceleration:g}."
        )


def plateau_time(limits: Limits) -> float:
    """s of `hold` that are sure to show a plateau."""
    return _STEADY + _SETTLING * limits.lag


def tow_for(row: Row, limits: Limits) -> Tow:
    """What a row with a `speed` leaves open is chosen so that it fits. InputError if none does."""
    assert row.speed is not None
    speed = abs(row.speed)
    if speed > limits.speed:
        raise InputError(f"{speed:g} m/s is above `carriage.max_speed`, {limits.speed:g}.")
    check_acceleration(row, limits)
    gentle = min(speed / _RAMP, limits.acceleration)
    steeper = [min(gentle * 1.2**k, limits.acceleration) for k in range(12)]
    shortest = max(_SHORTEST_HOLD, plateau_time(limits))
    tows = [
        Tow(row.speed, acceleration, row.hold or shortest)
        for acceleration in (
            [row.acceleration] if row.acceleration else [*steeper, limits.acceleration]
        )
    ]
    for tow in tows:
        if (spare := limits.usable - tow.room(limits)) >= 0:
            return tow._replace(
                hold=row.hold or min(max(_HOLD, shortest), tow.hold + spare / speed)
            )
    tow = min(tows, key=lambda each: each.room(limits))
    short = tow.room(limits) - limits.usable
    longest = int(10 * (tow.hold - short / speed)) / 10
    advice = f"A `hold` of {longest:g} s would fit." if longest >= 1 else "Lower its speed."
    raise InputError(
        f"it needs {limits.travel + short:.2f} m with the room to stop, and `carriage.travel` is "
        f"{limits.travel:g}. {advice}"
    )
