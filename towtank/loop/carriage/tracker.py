"""What the carriage is doing, from its feedback and the instruments, and whether they agree."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from towtank.config.rig import Rig
from towtank.control.alarms import Dwell
from towtank.loop.carriage.agreement import Agreement
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.odometer import Odometer

_FRESH = 0.25  # s for which a value stands for the present
_STILL = 0.5  # s at rest that count as a standstill
_MEMORY = 2.0  # s over which the speed is held against the position
_SLIP, _SLIP_TIME = 0.05, 0.5  # m, and s of travel, by which those two may differ
_LONGEST_LAG = 1.0  # s


class Dated(NamedTuple):
    value: float
    time: float
    """By the clock that times silence."""


class Tracker:
    def __init__(self, rig: Rig, limits: Limits, pace: float) -> None:
        assert rig.carriage is not None
        self._step, self._pace = 1 / rig.loop.rate, pace
        self.tolerance = rig.carriage.speed_tolerance or max(0.05, limits.speed / 20)
        self._rest_speed = rig.acquisition.rest_speed
        self.odometer = Odometer(limits, self._rest_speed, pace)
        periods = {c: 1 / each.rate for each in rig.instruments.values() for c in each.outputs}
        self._slip_time = _SLIP_TIME * max(1.0, pace) + 2 * periods.get("position", 0.0)
        late = _FRESH * max(1.0, pace)
        self._following = Agreement(3 * limits.lag + late, self.tolerance)
        self._measured = Agreement(2 * periods.get("speed", 0.0) + 2 * late, self.tolerance)
        self._slipping, self._resting = Dwell(0.2), Dwell(_STILL)
        self._position: float | None = None
        self.feedback = self.age = self._owed = 0.0
        self.still = False

    @property
    def place(self) -> Span:
        low, high = self.odometer.place
        if self._position is None:
            return Span(low, high)
        return Span(min(low, self._position), max(high, self._position))

    def owed(self, speed: float) -> float:
        """m by which it is behind its commands, and so will still go."""
        return min(max(self._owed * math.copysign(1, speed), 0.0), abs(speed) * _LONGEST_LAG)

    def follow(
        self, time: float, now: float, command: float, feedback: Dated, read: Mapping[str, Dated]
    ) -> None:
        """Once a tick, in every state."""
        self.feedback, odometer = feedback.value, self.odometer
        odometer.commanded(command)
        speeds = (each for each in (feedback, read.get("speed")) if each)
        speed = next((each for each in speeds if now - each.time <= _FRESH), None)
        if speed is not None:
            odometer.add(speed.time * self._pace, speed.value)
        self.age = now * self._pace - odometer.time
        # The feedback may be noisier than the speed that a tow is judged by.
        slow = speed is not None and abs(speed.value) < max(self._rest_speed, self.tolerance / 2)
        self.still = self._resting.is_over(time, slow and not command)
        self._owed = 0.0 if self.still else self._owed + (command - feedback.value) * self._step
        self._following.lead(time, command)
        self._measured.lead(time, feedback.value)
        position = read.get("position")
        if position is None or now - position.time > self._slip_time / self._pace:
            self._position = None
        elif self.still or self._position is None:
            self._position, odometer.place = position.value, Span(position.value, position.value)
        else:
            self._position = position.value
            odometer.shift((position.value - odometer.place.low) * self._step / _MEMORY)

    def fault(
        self, time: float, command: float, acceleration: float, read: Mapping[str, Dated]
    ) -> str | None:
        """Once a tick while it may move."""
        feedback, reckoned = self.feedback, self.odometer.place.low
        if self._following.is_broken(time, feedback):
            return f"the carriage's feedback is {feedback:.3g} m/s under a command of {command:.3g}"
        speed = read.get("speed")
        if speed and self._measured.is_broken(time, speed.value, abs(acceleration) * _FRESH):
            return (
                f"the carriage's measured speed is {speed.value:.3g} m/s, and its feedback says "
                f"{feedback:.3g}"
            )
        if self._position is not None:
            lately = max(abs(feedback), abs(command)) + abs(acceleration) * self._slip_time
            apart = abs(self._position - reckoned) > _SLIP + lately * self._slip_time
            if self._slipping.is_over(time, apart):
                return (
                    f"the carriage's position reads {self._position:.2f} m, and its speed has "
                    f"taken it to {reckoned:.2f}"
                )
        return None

    def forgive(self) -> None:
        """Once a tick while it may not move."""
        for each in (self._following, self._measured, self._slipping):
            each.reset()
