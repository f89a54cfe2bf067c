"""How late ticks start, in bounded memory."""

import math
from itertools import accumulate

_FINEST = 1e-6  # s
_PER_DECADE = 100
_BINS = 9 * _PER_DECADE


class Lateness:
    def __init__(self) -> None:
        self._bins = [0] * _BINS
        self.ticks = self.overruns = 0

    def add(self, late: float, period: float) -> bool:
        """Return whether the tick is an overrun: more than one period late."""
        place = math.ceil(_PER_DECADE * math.log10(late / _FINEST)) if late > _FINEST else 0
        self._bins[min(place, _BINS - 1)] += 1
        self.ticks += 1
        self.overruns += late > period
        return late > period

    def percentile(self, share: float) -> float:
        """Seconds, rounded up by at most 2.3 %."""
        place = next(k for k, n in enumerate(accumulate(self._bins)) if n >= share * self.ticks)
        return _FINEST * math.pow(10, place / _PER_DECADE) if place else 0.0

    def summary(self) -> dict[str, float]:
        return {
            "ticks": self.ticks,
            "overruns": self.overruns,
            "lateness_p99": self.percentile(0.99),
        }
