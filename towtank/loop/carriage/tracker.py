"""What the carriage is doing, from its feedback and the instruments, and whether they agree."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from towtank.config.rig import Rig
from towtank.control.alarms import Dwell
from towtank.loop.carriage.agreement import Agreement
from towtank.loop.carriage.fix import Fix
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.odometer import Odometer
from towtank.loop.carriage.profile import Profile
from towtank.loop.carriage.tally import Tally

_FRESH = 0.25  # s for which a value stands for the present
_STILL = 0.5  # s at rest that count as a standstill
_SETTLED, _ZEROING = 1.0, 10.0  # s after those, and s over which a speed's offset is found
_SMOOTHING = 0.1  # s
_UNNOTICED = 1.0  # s for which two speeds may have differed before that shows
_SLIP_TIME = 0.5  # s of travel by which the position and the odometer may differ
_LONGEST_LAG = 1.0  # s


class Dated(NamedTuple):
    value: float
    time: float
    """By the clock that times silence."""


class Zeroed:
    """Takes off a speed what it reads at rest, which would add up over a day's moves."""

    def __init__(self, step: float, rest_speed: float) -> None:
        self._share, self._most = min(step / _ZEROING, 1.0), rest_speed
        self._offset, self._count = 0.0, 0

    def corrected(self, speed: Dated, *, resting: bool) -> Dated:
        if resting:
            self._count += 1
            self._offset += (speed.value - self._offset) * max(self._share, 1 / self._count)
        return Dated(speed.value - min(max(self._offset, -self._most), self._most), speed.time)


class Tracker:
    def __init__(self, rig: Rig, limits: Limits, pace: float) -> None:
        assert rig.carriage is not None
        self._step, self._pace = 1 / rig.loop.rate, pace
        self.tolerance = rig.carriage.speed_tolerance or max(0.05, limits.speed / 20)
        self._rest_speed = rig.acquisition.rest_speed
        self.odometer = Odometer(limits, self._rest_speed, pace)
        periods = {c: 1 / each.rate for each in rig.instruments.values() for c in each.outputs}
        self._slip_time = _SLIP_TIME * max(1.0, pace) + 2 * periods.get("position", 0.0)
        self._fix = Fix(self.odometer, self._step, self._slip_time)
        late = _FRESH * max(1.0, pace)
        self._following = Agreement(3 * limits.lag + late, self.tolerance)
        self._measured = Agreement(2 * periods.get("speed", 0.0) + 2 * late, self.tolerance)
        self._slipping, self._resting, self._settled = Dwell(0.2), Dwell(_STILL), Dwell(_SETTLED)
        self._readings = [Zeroed(self._step, self._rest_speed) for _ in range(2)]
        self._tally, self._drift = Tally(), limits.drift
        self._dissent: float | None = None
        """The measured speed, while it is at odds with the feedback."""
        self.feedback = self.age = self._owed = self._smooth = 0.0
        self.still = False

    @property
    def place(self) -> Span:
        (low, high), position = self.odometer.place, self._fix.position
        if position is None:
            return Span(low, high)
        return Span(min(low, position), max(high, position))

    def owed(self, speed: float) -> float:
        """m by which it is behind its commands, and so will still go."""
        return min(max(self._owed * math.copysign(1, speed), 0.0), abs(speed) * _LONGEST_LAG)

    def follow(
        self, time: float, now: float, profile: Profile, feedback: Dated, read: Mapping[str, Dated]
    ) -> None:
        """Once a tick, in every state."""
        self.feedback, command = feedback.value, profile.speed
        self._following.lead(time, command)
        self._measured.lead(time, feedback.value)
        self._reckon(time, now, command, feedback, read.get("speed"))
        self._compare(time, now, profile, feedback, read.get("speed"))
        if self._drift:
            self._add_up(now, profile, feedback, read.get("speed"))
        self._owed = 0.0 if self.still else self._owed + (command - feedback.value) * self._step
        position = read.get("position")
        if position is None or now - position.time > self._slip_time / self._pace:
            self._fix.lose()
        else:
            fastest = max(abs(self.odometer.speed), abs(command))
            fastest += abs(profile.acceleration) * self._slip_time
            self._fix.take(position.value, position.time * self._pace, fastest, still=self.still)

    def _reckon(
        self, time: float, now: float, command: float, feedback: Dated, measured: Dated | None
    ) -> None:
        """By the feedback, or else by the measured speed."""
        odometer, resting = self.odometer, self._settled.is_over(time, self.still and not command)
        fed, heard = (
            reading.corrected(each, resting=resting) if each and now - each.time <= _FRESH else None
            for reading, each in zip(self._readings, (feedback, measured), strict=True)
        )
        odometer.commanded(command)
        if speed := fed or heard:
            # The feedback may be noisier than the speed that a tow is judged by.
            self._smooth += (speed.value - self._smooth) * min(self._step / _SMOOTHING, 1.0)
            before = odometer.speed
            odometer.add(speed.time * self._pace, 0.0 if resting else speed.value)
            if not fed:  # an instrument is late, by a time that is not known
                odometer.widen((odometer.speed - before) * _FRESH * (not self.still))
        self.age = now * self._pace - odometer.time
        slow = speed is not None and abs(self._smooth) < max(self._rest_speed, self.tolerance / 2)
        self.still = self._resting.is_over(time, slow and not command)

    def _compare(
        self, time: float, now: float, profile: Profile, feedback: Dated, measured: Dated | None
    ) -> None:
        """Where the two speeds disagree, the carriage may have gone by either."""
        if measured is None or now - min(feedback.time, measured.time) > 2 * _FRESH:
            self._measured.reset()
        elif self._measured.is_broken(time, measured.value, abs(profile.acceleration) * _FRESH):
            gap = measured.value - feedback.value
            if self._dissent is None:
                late = _FRESH * max(abs(measured.value), abs(feedback.value))
                self.odometer.widen(gap * _UNNOTICED, late, -late)
            self.odometer.widen(gap * self._step)
            self._dissent, self.still = measured.value, False
            return
        self._dissent = None

    def _add_up(
        self, now: float, profile: Profile, feedback: Dated, measured: Dated | None
    ) -> None:
        if self.still:
            if abs(missed := self._tally.close()) > self._drift / 2:
                self.odometer.widen(missed)
        elif (
            measured is None
            or self._dissent is not None
            or now - min(feedback.time, measured.time) > 2 * _FRESH
        ):
            self._tally.add(math.nan, math.nan, steady=False)
        else:
            steady = bool(profile.speed) and not profile.acceleration
            fed, heard = (
                reading.corrected(each, resting=False).value * self._step
                for reading, each in zip(self._readings, (feedback, measured), strict=True)
            )
            self._tally.add(fed, heard, steady=steady)

    def fault(self, time: float, command: float) -> str | None:
        """Once a tick while it may move."""
        feedback, slip = self.feedback, self.slip()
        if self._following.is_broken(time, feedback):
            return f"the carriage's feedback is {feedback:.3g} m/s under a command of {command:.3g}"
        if self._dissent is not None:
            return (
                f"the carriage's measured speed is {self._dissent:.3g} m/s, and its feedback says "
                f"{feedback:.3g}"
            )
        return f"the carriage's {slip}" if self._slipping.is_over(time, bool(slip)) else None

    def slip(self) -> str | None:
        position, (low, high) = self._fix.position, self.odometer.place
        if position is None or not self._fix.is_apart:
            return None
        reckoned = min(max(position, low), high)
        return f"position reads {position:.2f} m, and its speed has taken it to {reckoned:.2f}"

    def forgive(self) -> None:
        """Once a tick while it may not move."""
        self._following.reset()
        self._slipping.reset()
