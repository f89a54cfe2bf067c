"""The simulated model on its dynamometer, whatever moves it.

It hangs there as on a damped spring, so it rings at each change of acceleration.
"""

import numpy as np
import scipy  # `scipy.signal` takes most of a second to load, so it waits for its first use

from towtank.common.arrays import Floats
from towtank.config.tank import SimulatedTow

GRID = 1000.0  # Hz at which the motion is worked out
_HUMP_WIDTH = 0.2  # of its speed


def resistance(tow: SimulatedTow, speed: Floats) -> Floats:
    force = tow.b * speed * np.abs(speed) + tow.c * speed
    if tow.hump:
        off_the_hump = (np.abs(speed) / tow.hump_speed - 1) / _HUMP_WIDTH
        force *= 1 + tow.hump * np.exp(-(off_the_hump**2))
    return force * np.where(speed < 0, tow.astern_drag, 1.0)


class Hull:
    """It begins at rest."""

    def __init__(self, tow: SimulatedTow) -> None:
        self._tow, self._spring, self._state = tow, None, np.zeros(2)
        if tow.ringing is not None:
            omega = 2 * np.pi * tow.ringing
            self._spring = scipy.signal.bilinear(
                [omega**2], [1, 2 * tow.damping * omega, omega**2], GRID
            )

    def force(self, drag: Floats, acceleration: Floats) -> Floats:
        """What the dynamometer bears over the next stretch of the motion, on the grid."""
        force = drag + self._tow.total_mass * acceleration
        if self._spring is not None:
            force, self._state = scipy.signal.lfilter(*self._spring, force, zi=self._state)
        return force
