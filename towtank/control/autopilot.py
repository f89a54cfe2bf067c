"""Heading control, and path following by line of sight. Angles are in degrees."""

import math
from collections.abc import Mapping

from towtank.config.steering import Autopilot

_INTEGRAL_BAND = 10.0  # degrees of error within which the integral works


def shortest(angle: float) -> float:
    return math.remainder(angle, 360.0)


class HeadingControl:
    """A PID whose times are counted in ship lengths sailed, so one gain suits any speed."""

    def __init__(self, kp: float, length: float, step: float) -> None:
        self._kp, self._length, self._step = kp, length, step
        self._integral = 0.0

    def steer(self, wanted: float, signals: Mapping[str, float], most: float) -> float:
        error = shortest(wanted - signals["heading"])
        passage = self._length / max(abs(signals["speed"]), 0.05 * math.sqrt(self._length))
        if abs(error) < _INTEGRAL_BAND:
            grown = self._integral + self._kp * error * self._step / (10 * passage)
            self._integral = min(max(grown, -most), most)
        return self._kp * (error - passage * signals["yaw_rate"]) + self._integral


class LineOfSight:
    """Aims at a point ahead on the path, and allows for the measured set of current and leeway."""

    def __init__(self, settings: Autopilot, length: float, step: float) -> None:
        self._legs, self._closed = settings.legs, settings.closed
        self._ahead, self._step = settings.lookahead * length, step
        self._leg, self._crab = 0, 0.0
        self.cross_track = 0.0
        """m to starboard of the path."""

    def _bearing(self, leg: int) -> float:
        (north, east), (next_north, next_east) = self._legs[leg % len(self._legs)]
        return math.atan2(next_east - east, next_north - north)

    def heading(self, signals: Mapping[str, float]) -> float:
        bearing, (start, end) = self._bearing(self._leg), self._legs[self._leg]
        north, east = signals["north"] - end[0], signals["east"] - end[1]
        to_go = -north * math.cos(bearing) - east * math.sin(bearing)
        self.cross_track = east * math.cos(bearing) - north * math.sin(bearing)
        if self._closed or self._leg + 1 < len(self._legs):
            turn = abs(math.remainder(self._bearing(self._leg + 1) - bearing, math.tau))
            # The wheel goes over early, by as much as a smooth turn needs.
            if to_go < min(
                self._ahead * (0.3 + math.tan(min(turn, 2.0) / 2)), math.dist(start, end) / 2
            ):
                self._leg = (self._leg + 1) % len(self._legs)
        share = min(1.0, self._step * signals["ground_speed"] / self._ahead)
        crab = min(max(shortest(signals["course"] - signals["heading"]), -60.0), 60.0)
        self._crab += share * (crab - self._crab)
        return math.degrees(bearing - math.atan2(self.cross_track, self._ahead)) - self._crab
