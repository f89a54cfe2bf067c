"""Holds the `position` channel against the odometer, and corrects the odometer by it."""

import math

from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.odometer import Odometer

_SLIP = 0.05  # m by which the two may always differ
_PULL = 0.05  # of the way gone, by which the odometer may be corrected under way


class Fix:
    """A reading that the speed does not explain is not believed, however long it lasts."""

    def __init__(self, odometer: Odometer, step: float, slip_time: float) -> None:
        """The two may differ by `slip_time` seconds of travel."""
        self._odometer, self._step, self._slip_time = odometer, step, slip_time
        self.position: float | None = None
        """Brought up to the odometer's time."""
        self.is_apart = self._has_read = False
        self._lately = self._gone = 0.0
        self._reading = math.nan

    def lose(self) -> None:
        self.position = None
        self._lately = max(self._lately, abs(self._odometer.speed))

    def take(self, reading: float, time: float, fastest: float, *, still: bool) -> None:
        """Once a tick. `fastest` is the most that its speed may just have been."""
        odometer = self._odometer
        since = odometer.speed * min(max(odometer.time - time, -self._slip_time), self._slip_time)
        self.position = position = reading + since
        if not self._has_read:
            self._has_read, odometer.place = True, Span(position, position)
        way = odometer.speed * self._step
        self._gone = self._gone + way if reading == self._reading else since
        # What a late reading has pulled in at speed stays in the odometer until the next rest.
        self._reading, self._lately = reading, max(fastest, self._lately)
        low, high = odometer.place
        miss = position - min(max(position, low), high)
        stuck = abs(self._gone - since) > _SLIP + abs(odometer.speed) * self._slip_time / 2
        self.is_apart = stuck or abs(miss) > _SLIP + self._lately * self._slip_time
        if self.is_apart:
            return
        if still:
            odometer.place, self._gone, self._lately = Span(position, position), since, fastest
        else:
            odometer.shift(math.copysign(min(abs(miss), _PULL * abs(way)), miss))
