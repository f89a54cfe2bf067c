"""A simulated tank whose model goes wherever its carriage is driven."""

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.sim.devices.carriage import Drive
from towtank.sim.devices.hull import GRID, Hull, resistance
from towtank.sim.devices.water import Water

_SLOSH = 0.2
_KEPT = 4.0  # s before the latest reading: the slowest instrument's period, and the longest lag
_ROOM = 4096  # points of the grid


class PulledTank:
    """The true force, speed and position, up to its drive's time."""

    foresight = 0.0

    def __init__(self, rig: Rig, position: float = 0.0) -> None:
        self.tow = tow = rig.simulation
        drive = rig.all_actuators[CARRIAGE]
        # A real carriage's feedback has its lag in it already.
        self.drive = Drive(
            drive.model_copy(update={"lag": 0.0}) if drive.source == "mqtt" else drive
        )
        self.water = Water(tow, _SLOSH if tow.slosh is None else tow.slosh)
        self._hull = Hull(tow)
        self._past = np.array([[0.0], [0.0], [position], [0.0]])
        """Rows of time, speed, position and force, of which `_filled` columns are in use."""
        self._filled, self._points, self._read = 1, 0, 0.0

    @property
    def resting_place(self) -> float:
        """Where the carriage would stop if it braked now."""
        self._catch_up()
        return float(self._past[2, self._filled - 1]) + self.drive.braking_distance

    def at(self, time: Floats) -> Block:
        """The future is not known, so a force that leads is a speed that is read late."""
        self._catch_up()
        self._read = float(time[0]) if len(time) else self._read
        grid, speed, position, force = self._past[:, : self._filled]
        lag = self.tow.lag
        moved = time + min(lag, 0.0)
        return {
            "force": np.interp(time - max(lag, 0.0), grid, force) + self.water.force(time),
            "speed": np.interp(moved, grid, speed),
            "position": np.interp(moved, grid, position),
        }

    def _catch_up(self) -> None:
        speed = self.drive.take()
        if not (count := len(speed)):
            return
        if self._filled + count > self._past.shape[1]:
            self._make_room(count)
        stretch = self._past[:, self._filled - 1 : self._filled + count]
        time = np.arange(self._points + 1, self._points + count + 1) / GRID
        stretch[0, 1:], stretch[1, 1:] = time, speed
        before, drag = stretch[1, :-1], resistance(self.tow, speed)
        stretch[2, 1:] = stretch[2, 0] + np.cumsum(speed + before) / (2 * GRID)
        stretch[3, 1:] = self._hull.force(drag, (speed - before) * GRID)
        self.water.stir(time, speed, drag)
        self._filled, self._points = self._filled + count, self._points + count

    def _make_room(self, count: int) -> None:
        used = self._past[:, : self._filled]
        kept = used[:, min(used[0].searchsorted(self._read - _KEPT), self._filled - 1) :]
        self._filled = kept.shape[1]
        self._past = np.hstack((kept, np.empty((4, count + _ROOM))))
