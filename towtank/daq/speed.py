"""The carriage's speed at its own instrument's rate, before anything is interpolated."""

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.config.instruments import Instrument
from towtank.dsp.differences import Differentiator
from towtank.dsp.spikes import despike, speed_spikes

_SLOWEST_DESPIKED = 20.0  # Hz; below it the filter's delay would outlast the aligner's patience


class SpeedSource:
    """Gives `speed` as measured or differenced from position, and `speed_clean` without spikes."""

    def __init__(self, instrument: Instrument) -> None:
        measured = "speed" in instrument.channels
        self._differences = None if measured else Differentiator(instrument.rate)
        self._factor = 1.0 if measured else instrument.scale.get("speed", 1.0)
        self._spikes = speed_spikes() if measured and instrument.rate >= _SLOWEST_DESPIKED else None
        self._held: Floats = np.empty((2, 0))
        self._new: list[tuple[Floats, Floats]] = []
        self.latest = 0.0

    def add(self, block: Block) -> None:
        if self._differences is None:
            time, speed = block["time"], block["speed"]
        else:
            time, speed = self._differences.feed(block["time"], block["position"])
            speed *= self._factor
        if len(speed):
            self.latest = float(speed[-1])
            self._new.append((time, speed))

    def restart(self) -> None:
        """The device may have lost its count."""
        if self._differences is not None:
            self._differences.restart()

    def take(self, *, final: bool = False) -> Block:
        """The samples that can now be judged for spikes."""
        joined = np.concatenate((self._held, *self._new), axis=1)
        clean = joined[1, self._held.shape[1] :]
        if self._spikes:
            clean = despike(clean, self._spikes) if final else self._spikes.feed(clean)
        (time, speed), self._held, self._new = joined[:, : len(clean)], joined[:, len(clean) :], []
        return {"time": time, "speed": speed, "speed_clean": clean}
