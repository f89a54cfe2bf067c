"""Gives a drive its speeds at the times that they were meant for, however unevenly they come.

The tank's time waits a little for one that is late. So a busy computer delays the simulated
samples, as a USB adapter would, and does not shake the model. The wait ends with all the samples
at once, since a delay that lasted would pass for a loss, or bend the instruments' time.
"""

import math

from towtank.sim.devices.carriage import Drive

_DRIFT = 2e-4  # by which the sender's clock may run slow
_ON_TIME, _OWN_STALL = 0.1, 0.25  # of the patience


class Playout:
    def __init__(self, drive: Drive, ttl: float, patience: float) -> None:
        """All times are the tank's. `patience` is the longest that its time waits."""
        self._drive, self._ttl, self._patience = drive, ttl, patience
        self._sender: object = None
        self._offset, self._stamp = math.inf, -math.inf
        self._due = self._expires = -math.inf
        self._waited = self._asked = 0.0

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
        if now <= self._due + _ON_TIME * self._patience:
            self._waited = 0.0

    def advance(self, now: float) -> float:
        """Return the time up to which the motion is known."""
        drive, gap, self._asked = self._drive, now - self._asked, now
        # After a stall of its own, what it waits for may be in its queue.
        self._waited += min(gap, _OWN_STALL * self._patience)
        if now > self._expires or (self._waited > self._patience and now > self._due):
            # The watchdog keeps the wall's time, which at a quick pace is many metres.
            holds, self._offset = min(self._expires, self._due + self._ttl), math.inf
            drive.hold(min(now, holds))
            if now > holds:
                drive.brake(now)
        return min(now, drive.time)
