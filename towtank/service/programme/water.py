"""The wait before a tow: the least time, and then until the force shows calm water."""

import math

import numpy as np

from towtank.config.carriage import Carriage
from towtank.estimate.calm import Calm
from towtank.estimate.result import Steady
from towtank.hydro.water import GRAVITY
from towtank.service.journal import Journal
from towtank.service.tank import Tank

_WINDOW = 6.0, 30.0  # s of force that are looked at, at the least and at the most
_RINGING = 1.0  # s after a stop that are left out
_NEGLIGIBLE = 0.01  # of the resistance
_LIGHTEST = 0.002  # of its weight, below which a model's resistance is seldom measured


class Water:
    def __init__(self, given: Carriage, mass: float | None, tank: Tank, journal: Journal) -> None:
        self._settle, self._tank, self._journal = given.settle, tank, journal
        self._calm, self._limit = Calm(given.calm), given.calm
        self._window = min(max(given.settle / 2, _WINDOW[0]), _WINDOW[1])
        self.least = self.usual = max(given.settle, self._window + _RINGING)
        """s of rest: the least, and what the latest wait took."""
        self._lightest = _LIGHTEST * GRAVITY * (mass or 0.0)
        self.last: Steady | None = None
        """The plateau of the latest good tow."""
        self._looked = self._since = -math.inf
        self._is_calm = self._told = False

    def hindrance(self, since: float, speed: float | None) -> str | None:
        """Why a tow at this speed must wait, in a rest that began at `since`."""
        if since != self._since:
            self._calm.stirred()
            self._is_calm = self._told = False
        self._since, newest = since, self._tank.chain.newest
        rested = self._journal.clock() - since
        if rested >= max(self.least - 1, self._window + _RINGING) and newest >= self._looked + 1:
            self._looked, was_calm = newest, self._is_calm
            self._is_calm = self._look(newest, speed)
            if self._is_calm and not was_calm:
                self.usual = max(self.least, min(rested, 3 * self.usual))
        if rested < self.least:
            return f"The water settles for {math.ceil(self.least - rested)} s more."
        if self._is_calm and newest < self._looked + 2:
            return None
        swing = self._calm.swing
        more = f": the force swings by {swing:.2g} N rms" if 0 < swing < math.inf else ""
        return f"Waiting for calm water{more}."

    def zero(self) -> float | None:
        """Zero the loads on the calm samples, and return what the force read there."""
        chain = self._tank.chain
        start = chain.newest - self._window
        reading = float(self._tank.since(start)[1].mean())
        before = 0.0 if self._tank.zeroes_itself else chain.tare.get("force", 0.0)
        if not (offsets := chain.take_zero(start, chain.newest)) or math.isnan(reading):
            return None
        self._tank.zeroed(offsets)
        return reading if self._tank.zeroes_itself else reading + before - offsets["force"]

    def _resistance(self, speed: float | None) -> float:
        """N, by which a swing is judged to matter. A slower tow has less to hide it in."""
        if self.last is None:
            return self._lightest
        force = abs(self.last.force)
        slower = force * (speed / self.last.speed) ** 2 if speed else force
        return min(force, max(slower, self._lightest))

    def _look(self, newest: float, speed: float | None) -> bool:
        time, force, _ = self._tank.since(newest - self._window)
        whole = self._tank.chain.unbroken_since <= newest - self._window and len(time) >= 4
        if not (whole and np.isfinite(force).all()):
            return False
        calm = self._calm.look(time, force, _NEGLIGIBLE * self._resistance(speed))
        if self._calm.lasts and not self._told:
            self._told = True
            then = "The tows go on in it." if calm else f"`carriage.calm` is {self._limit:g} N."
            self._journal.warn(
                f"At rest the force swings by {self._calm.swing:.2g} N rms, and that does not die "
                f"away. {then}"
            )
        return calm
