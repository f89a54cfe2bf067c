"""Where the carriage is, by its speed. What it did unseen widens the answer."""

import math

from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span

_GAP = 0.5  # s without a speed, beyond which the way between is not known


class Odometer:
    def __init__(self, limits: Limits, rest_speed: float, pace: float) -> None:
        self._limits, self._rest_speed, self._gap = limits, rest_speed, _GAP * max(1.0, pace)
        self.place = Span(0.0, 0.0)
        self.time, self.speed = -math.inf, 0.0
        self._commanded = 0.0
        """The fastest command since the last speed."""

    def commanded(self, speed: float) -> None:
        self._commanded = max(self._commanded, speed, key=abs)

    def add(self, time: float, speed: float) -> None:
        if time <= self.time:
            return
        if not self._commanded and abs(speed) < self._rest_speed:
            speed = 0.0  # or a sensor's offset would add up through every wait
        seconds = time - self.time
        if seconds <= self._gap:
            self.shift(seconds * (speed + self.speed) / 2)
        elif math.isfinite(seconds):
            self.place = self._after_gap(seconds, speed)
        self.time, self.speed, self._commanded = time, speed, 0.0

    def shift(self, metres: float) -> None:
        self.place = Span(self.place.low + metres, self.place.high + metres)

    def widen(self, *metres: float) -> None:
        """It may have gone further by each of these."""
        for each in metres:
            self.place = self._widened(each)

    def reach(self, seconds: float, acceleration: float) -> Span:
        """Where it may come to rest, if it is commanded for so long and then left."""
        fastest = max(self.speed, self._commanded, key=abs)
        if not fastest:
            return self.place
        speed = min(abs(fastest) + max(acceleration, 0.0) * seconds, self._limits.speed)
        metres = speed * seconds + self._limits.stopping_distance(speed)
        return self._widened(math.copysign(metres, fastest))

    def _after_gap(self, seconds: float, speed: float) -> Span:
        """No command outlives the feedback, so a carriage that rests now stopped in good time."""
        fastest = max(self.speed, self._commanded, speed, key=abs)
        most = abs(fastest) * seconds
        if not speed:
            most = min(most, self._limits.stopping_distance(abs(fastest)))
        return self._widened(math.copysign(most, fastest))

    def _widened(self, metres: float) -> Span:
        """Not past the ends, where the carriage cannot be."""
        (low, high), travel = self.place, self._limits.travel
        return Span(
            max(low + min(metres, 0.0), min(low, 0.0)),
            min(high + max(metres, 0.0), max(high, travel)),
        )
