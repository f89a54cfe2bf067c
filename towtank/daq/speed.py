"""The carriage's speed at its own instrument's rate, before anything is interpolated."""

import numpy as np

from towtank.common.arrays import Floats
from towtank.config.instruments import Instrument
from towtank.daq.stream import Samples
from towtank.dsp.differences import Differentiator, lag_and_longest
from towtank.dsp.spikes import REACH, SLOWEST_DESPIKED, despike, speed_spikes


class SpeedSource:
    """Gives `speed` as measured or differenced from position, and `speed_clean` without spikes."""

    KEPT = {"_differences": object, "_spikes": object, "latest": float}
    KEPT |= {"_time": list[float], "_speed": list[float], "_filtered": int}

    def __init__(self, instrument: Instrument, names: list[str]) -> None:
        """`names` are the columns of the samples that it will be given."""
        measured, rate = "speed" in names, instrument.rate
        self._column = names.index("speed" if measured else "position")
        self._differences = None if measured else Differentiator(rate)
        self._factor = 1.0 if measured else instrument.scale.get("speed", 1.0)
        self._spikes = speed_spikes() if measured and rate >= SLOWEST_DESPIKED else None
        self.delay = (REACH if measured else lag_and_longest(rate)[0] / 2) / rate
        """s of later samples that a speed waits for."""
        self._time: list[float] = []
        self._speed: list[float] = []
        self._filtered = 0  # how many of them the spike filter holds
        self.latest = 0.0

    def add(self, samples: Samples) -> None:
        time, values = samples.time, samples.values[:, self._column]
        if self._differences is not None:
            middles, values = self._differences.feed(np.array(time), values)
            time, values = middles.tolist(), values * self._factor
        if time:
            self._time += time
            self._speed += values.tolist()
            self.latest = self._speed[-1]

    def restart(self) -> None:
        """The device may have lost its count."""
        if self._differences is not None:
            self._differences.restart()

    def take(self, *, final: bool = False) -> tuple[list[float], Floats]:
        """The samples that can now be judged for spikes: times, and rows of speed and clean."""
        speed = np.array(self._speed)
        clean = speed[self._filtered :]
        if self._spikes:
            clean = despike(clean, self._spikes) if final else self._spikes.feed(clean)
        count = len(clean)
        time, self._time, self._speed = self._time[:count], self._time[count:], self._speed[count:]
        self._filtered = len(self._time)
        return time, np.array((speed[:count], clean)).T
