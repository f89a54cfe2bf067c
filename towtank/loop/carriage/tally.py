"""Holds the way of a whole move by the feedback against that by the measured speed."""

_STEADY = 1.0  # m at a steady speed that show the scale between the two
_SCALE = 0.05  # by which they may differ


class Tally:
    """From rest to rest their lags drop out, so it shows a fault too brief for their speeds to."""

    def __init__(self) -> None:
        self._fed = self._measured = self._fed_steadily = self._measured_steadily = 0.0

    def add(self, fed: float, measured: float, *, steady: bool) -> None:
        """m in one tick. NaN is for a tick in which either is not known."""
        self._fed, self._measured = self._fed + fed, self._measured + measured
        if steady and fed * measured > 0:
            self._fed_steadily += abs(fed)
            self._measured_steadily += abs(measured)

    def close(self) -> float:
        """m that the feedback has missed since the last rest, or NaN."""
        scale = 1.0
        if self._fed_steadily > _STEADY:
            scale = min(max(self._measured_steadily / self._fed_steadily, 1 - _SCALE), 1 + _SCALE)
        missed, self._fed, self._measured = self._measured - scale * self._fed, 0.0, 0.0
        return missed
