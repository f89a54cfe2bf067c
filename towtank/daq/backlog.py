"""Tells bytes that are late from samples that are missing.

Both make a read look late. But a backlog drains, so its lateness falls, and that of a loss stays.
"""

import math

JITTER = 0.03  # s by which a read may be late as a matter of course
_LONGEST = 20.0  # s of reads after which the wait is given up


class Backlog:
    """Time counts only while reads come: a host that is stalled learns nothing."""

    KEPT = {"least": float, "steady": float, "watched": float, "_level": float, "_arrival": float}

    def __init__(self, period: float, pace: float) -> None:
        self._fall = JITTER * pace + period / 2
        self._pause = self._fall + period
        self._longest = _LONGEST * max(pace, period)
        self.begin(0.0)

    def begin(self, arrival: float) -> None:
        self.least = self._level = math.inf
        self.steady = 0.0
        """For how long the lateness has not fallen."""
        self.watched = 0.0
        self._arrival = arrival

    def add(self, lateness: float, arrival: float) -> None:
        passed = min(max(arrival - self._arrival, 0.0), self._pause)
        self._arrival, self.least = arrival, min(self.least, lateness)
        self.watched += passed
        self.steady += passed
        if lateness < self._level - self._fall:
            self._level, self.steady = lateness, 0.0

    @property
    def overdue(self) -> bool:
        return self.watched > self._longest
