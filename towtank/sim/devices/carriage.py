"""A simulated carriage's drive."""

import math

import numpy as np

from towtank.common.arrays import Floats
from towtank.config.loop import Actuator
from towtank.sim.devices.hull import GRID

LEAST_LAG = 0.02  # s: that of a drive whose rig gives none, and of its brake
_STILL = 1e-9  # m/s


class Drive:
    """dv/dt = (wanted - v) / lag, up to the rate limit. It begins at rest, at time 0.

    The wanted speed runs straight from one command to the next, so the acceleration has no steps.
    """

    def __init__(self, actuator: Actuator) -> None:
        self._lag, self._travel = actuator.lag or LEAST_LAG, actuator.travel
        self._limit = actuator.rate_limit or math.inf
        self._wanted = self.speed = self.time = 0.0
        self._points = 0
        self._new: list[float] = []

    @property
    def braking_distance(self) -> float:
        """m, with the speed's sign."""
        return self.speed * abs(self.speed) / (2 * self._limit)

    def follow(self, speed: float, until: float) -> None:
        """Go on to a time at which this speed is wanted. If that is past, it is wanted at once."""
        self._run(min(max(speed, self._travel[0]), self._travel[1]), until, self._lag)

    def hold(self, until: float) -> None:
        self._run(self._wanted, until, self._lag)

    def brake(self, until: float) -> None:
        self._wanted = 0.0
        self._run(0.0, until, min(self._lag, LEAST_LAG))

    def take(self) -> Floats:
        """The speeds on the grid since the last call. They reach `time`, or just beyond it."""
        new, self._new = self._new, []
        return np.array(new)

    def _run(self, target: float, until: float, lag: float) -> None:
        wanted, speed, self._wanted = self._wanted, self.speed, target
        self.time = max(self.time, until)
        count = math.ceil(self.time * GRID - 1e-6) - self._points
        if count <= 0:
            return
        self._points += count
        if not (wanted or target) and abs(speed) < _STILL:
            self.speed = 0.0
            self._new += [0.0] * count
            return
        # The lag's exact answer to a ramp, over one step of the grid.
        rise, reach = (target - wanted) / count, self._limit / GRID
        share = -math.expm1(-1 / (lag * GRID))
        of_the_rise = rise * (1 - share * lag * GRID)
        for _ in range(count):
            change = share * (wanted - speed) + of_the_rise
            speed += reach if change > reach else -reach if change < -reach else change
            wanted += rise
            self._new.append(speed)
        self.speed = speed
