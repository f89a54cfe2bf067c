"""What acts on the model besides its own motion: waves, the swing that a move leaves, a blow."""

import cmath
import math

import numpy as np

from towtank.common.arrays import Floats
from towtank.config.tank import SimulatedTow

SLOSH_PERIOD = 5.0  # s
_AT_REST = 0.005  # m/s
_KEPT = 32  # moves, of which the oldest may still be read


class Water:
    """A model outruns the waves that it makes, and meets them once it has stopped."""

    def __init__(self, tow: SimulatedTow, slosh: float) -> None:
        self._tow, self._slosh = tow, slosh
        self._pole = complex(-1 / tow.slosh_decay, 2 * math.pi / SLOSH_PERIOD)
        self._stirred = 0.0
        """The greatest resistance of the move that is under way."""
        self._stops, self._swings = [0.0], [0j]
        """When each move ended, and the phasor of all the swings then."""
        self._blow = (0.0, 0.0, 0.0)

    def stir(self, time: Floats, speed: Floats, resistance: Floats) -> None:
        """Take the next stretch of the motion."""
        moving = np.abs(speed) > _AT_REST
        if not self._slosh or not (self._stirred or moving.any()):
            return
        edges = [0, *(np.flatnonzero(moving[1:] != moving[:-1]) + 1).tolist()]
        for first, most in zip(edges, np.maximum.reduceat(np.abs(resistance), edges), strict=True):
            if moving[first]:
                self._stirred = max(self._stirred, float(most))
            elif self._stirred:
                self._release(max(float(time[first]), self._stops[-1]))

    def _release(self, time: float) -> None:
        left = self._swings[-1] * cmath.exp(self._pole * (time - self._stops[-1]))
        self._stops = [*self._stops[-_KEPT:], time]
        self._swings = [*self._swings[-_KEPT:], left + self._slosh * self._stirred]
        self._stirred = 0.0

    def strike(self, time: float, seconds: float, force: float) -> None:
        self._blow = (time, time + seconds, force)

    def force(self, time: Floats) -> Floats:
        tow, (begins, ends, blow) = self._tow, self._blow
        force = tow.wave_force * np.sin(2 * np.pi * tow.wave_frequency * time)
        if len(self._stops) > 1:
            latest = np.maximum(np.searchsorted(self._stops, time, "right") - 1, 0)
            since = np.maximum(time - np.take(self._stops, latest), 0.0)
            force += (np.take(self._swings, latest) * np.exp(self._pole * since)).imag
        if blow:
            force += blow * ((begins <= time) & (time < ends))
        return force
