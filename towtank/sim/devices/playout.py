"""Gives a drive its speeds at the times that they were meant for, however unevenly they come.

The tank's time waits a little for one that is late. So a busy computer delays the simulated
samples, as a USB adapter would, and does not shake the model.
"""

import math

from towtank.sim.devices.carriage import Drive

_DRIFT = 2e-4  # by which the sender's clock may run slow


class Playout:
    def __init__(self, drive: Drive, ttl: float, patience: float) -> None:
        """All times are the tank's. `patience` is the longest that its time waits."""
        self._drive, self._ttl, self._patience = drive, ttl, patience
        self._sender: object = None
        self._offset, self._stamp = math.inf, -math.inf
        self._due = self._expires = -math.inf

    def take(
        self, speed: float, sender: object, stamp: float, now: float, ahead: float, expires: float
    ) -> None:
        """`stamp` is when it was sent, by the sender's clock, and it is wanted `ahead` of that."""
        if now > self._expires:
            self.advance(now)
        if sender != self._sender or (stamp < self._stamp and now > self._expires):
            self._sender, self._offset, self._stamp = sender, math.inf, -math.inf
        if stamp < self._stamp:
            return
        # The message that came quickest tells best how the two clocks differ.
        self._offset = min(self._offset + _DRIFT * (stamp - self._stamp), now - stamp)
        self._stamp, self._due, self._expires = stamp, stamp + self._offset + ahead, expires
        self._drive.follow(speed, self._due)

    def advance(self, now: float) -> float:
        """Return the time up to which the motion is known."""
        drive, until = self._drive, now if now > self._expires else now - self._patience
        # The watchdog keeps the wall's time, which at a quick pace is many metres.
        holds = min(self._expires, self._due + self._ttl)
        drive.hold(min(until, holds))
        if until > holds:
            drive.brake(until)
        return min(now, drive.time)
