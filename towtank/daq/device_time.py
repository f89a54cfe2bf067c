"""A device's own time for each sample: from its clock, its counter, or just its rate."""

import numpy as np

from towtank.common.arrays import Floats
from towtank.config.instruments import Instrument

_SLACK = 0.05  # s by which a device may seem to outrun the arrival of its bytes


class DeviceTime:
    """Always rises. A step that cannot be true (a reset, a damaged number) counts as one period."""

    def __init__(self, instrument: Instrument, pace: float) -> None:
        self._period = 1 / instrument.rate
        self._name = next((n for n in ("time", "count") if n in instrument.channels), None)
        self._column = instrument.channels.index(self._name) if self._name else 0
        self._as_it_comes = instrument.clock == "device"
        # Over a network, blocks from either side of a gap may arrive together.
        self._slack = (
            np.inf if instrument.protocol == "stream" else _SLACK * pace + 3 * self._period
        )
        self._reading: float | None = None
        self._time: float | None = None
        self._damaged = 0
        self.lost = 0

    def stamp(self, values: Floats, good: np.ndarray, elapsed: float) -> Floats:
        """Times of the `good` rows. `elapsed` is the host's time since the last good row."""
        places = good.nonzero()[0]
        if not len(places):
            self._damaged += len(good)
            return np.empty(0)
        before, self._damaged = self._damaged, len(good) - 1 - int(places[-1])
        if self._name is None and self._time is not None:
            times = self._time + self._period * (places + (before + 1.0))
            self._time = float(times[-1])
            return times
        slots = places + (before + 1)
        slots[1:] = places[1:] - places[:-1]
        steps = slots * self._period
        if self._name is not None:
            readings = values[places, self._column]
            steps = self._steps(readings, slots, elapsed)
            last = -np.inf if self._time is None else self._time
            rising = readings[0] > last and (readings[1:] > readings[:-1]).all()
            if self._name == "time" and self._as_it_comes and rising:
                self._time = float(readings[-1])
                return np.asarray(readings)
        times = (-steps[0] if self._time is None else self._time) + np.cumsum(steps)
        self._time = float(times[-1])
        return times

    def _steps(self, readings: Floats, slots: np.ndarray, elapsed: float) -> Floats:
        before = np.concatenate(
            ((readings[0] if self._reading is None else self._reading,), readings[:-1])
        )
        self._reading = float(readings[-1])
        steps = readings - before
        if self._name == "count":
            # A counter wraps at a power of two, from near its top to near its bottom.
            top = 2 ** np.ceil(np.log2(np.maximum(before, 1) + 1))
            wrapped = (steps < 0) & (top >= 256) & (steps + top < top / 8)
            steps = np.where(wrapped, steps + top, steps) * self._period
        most = np.inf if self._as_it_comes else elapsed + self._slack + slots * self._period
        steps = np.where((steps > 0) & (steps <= most), steps, slots * self._period)
        missed = np.round(steps / self._period) - slots
        # One missing period on a clock may be its jitter; on a counter it is a sample.
        self.lost += int(missed[missed >= (1 if self._name == "count" else 2)].sum())
        return steps
