"""Holds the carriage's command, its feedback and its measured speed against each other."""

import math
from collections import deque

from towtank.control.alarms import Dwell

_BUCKET = 0.1  # s
_DWELL = 0.3  # s


class Agreement:
    """A follower may be anywhere that its leader has lately been."""

    def __init__(self, seconds: float, tolerance: float) -> None:
        self._tolerance, self._dwell = tolerance, Dwell(_DWELL)
        self._buckets = deque([[0.0, 0.0]], maxlen=math.ceil(seconds / _BUCKET) + 1)
        self._next = self._low = self._high = 0.0

    def lead(self, time: float, value: float) -> None:
        if time >= self._next:
            self._next = time + _BUCKET
            self._buckets.append([value, value])
            lows, highs = zip(*self._buckets, strict=True)
            self._low, self._high = min(lows), max(highs)
        bucket = self._buckets[-1]
        bucket[:] = min(bucket[0], value), max(bucket[1], value)
        self._low, self._high = min(self._low, value), max(self._high, value)

    def is_broken(self, time: float, value: float, slack: float = 0.0) -> bool:
        tolerance = self._tolerance + slack
        return self._dwell.is_over(
            time, not self._low - tolerance <= value <= self._high + tolerance
        )

    def reset(self) -> None:
        self._dwell.reset()
