"""One instrument: its bytes in, calibrated samples on the host's clock out."""

import math
from dataclasses import dataclass

import numpy as np

from towtank.common.arrays import Block, Floats, join
from towtank.config.instruments import Instrument
from towtank.daq.calibration import Converter
from towtank.daq.clock import Clock
from towtank.daq.device_time import DeviceTime
from towtank.daq.protocols import DRIVERS

_QUIET = 0.05  # s of silence after opening which show that no frame was under way


@dataclass
class Counts:
    samples: int = 0
    lost: int = 0
    """Samples that never came."""
    corrupt: int = 0
    """Frames that came damaged."""
    reconnects: int = 0
    overloaded: int = 0


class Stream:
    def __init__(self, instrument: Instrument, pace: float) -> None:
        self.instrument, self._pace = instrument, pace
        self.decoder = DRIVERS[instrument.protocol].decoder(instrument)
        self._converter = Converter(instrument)
        self._device_time = DeviceTime(instrument, pace)
        self._clock = None
        if instrument.clock == "host":
            self._clock = Clock(instrument.rate, pace, "time" in instrument.channels)
        self._waiting: list[Block] = []
        self._opened: float | None = None
        self._ever_opened = False
        self._restarted = -math.inf
        self.counts = Counts()
        self.heard = -math.inf
        """When the last good sample arrived."""
        self.latest: dict[str, float] = {}
        """The newest sample that is not overloaded, without the wait for its time."""
        self.latest_arrival = -math.inf
        self.doubtful = False
        """The stream may have slipped, and the device should be restarted."""

    @property
    def rate(self) -> float:
        """The true rate, by the host's clock."""
        return self.instrument.rate * (self._clock.speed if self._clock else 1.0)

    @property
    def complaint(self) -> str:
        """Why no samples are coming."""
        silent = "it is silent"
        if self.instrument.protocol == "stream" and not self.counts.samples:
            silent += f" (does `{self.instrument.port}` run here, with `acquisition.share: true`?)"
        return self.decoder.problem or silent

    def opened(self, time: float) -> None:
        self.counts.reconnects += self._ever_opened
        self._opened, self._ever_opened, self.doubtful = time, True, False

    def feed(self, arrival: float, data: bytes) -> Block | None:
        if self._opened is not None:
            self.decoder.restart(midway=arrival - self._opened < _QUIET * self._pace)
            self._opened, self._restarted = None, arrival
        frames = self.decoder.feed(data)
        self.counts.corrupt += frames.corrupt
        self.doubtful |= self.decoder.stopped
        good = ~np.isnan(frames.values[:, 0])
        time = self._device_time.stamp(frames.values, good, arrival - self.heard)
        if not len(time):
            return None
        self.heard = arrival
        kept = slice(None) if len(time) == len(good) else good
        block, overload = self._converter.convert(frames.values[kept])
        overload |= frames.saturated[kept]
        self.counts.samples += len(time)
        self.counts.overloaded += int(np.count_nonzero(overload))
        if not overload[-1]:
            self.latest = {name: float(values[-1]) for name, values in block.items()}
            self.latest_arrival = arrival
        self._waiting.append(block | {"overload": overload.astype(float)})
        if self._clock is None:
            return self._release(time)
        lost = self._clock.lost
        time = self._clock.place(time, arrival)
        settled = arrival - self._restarted > self._pace
        self.doubtful |= not self.decoder.framed and self._clock.lost > lost and settled
        return self._release(time)

    def finish(self) -> Block | None:
        return self._release(self._clock.finish()) if self._clock else None

    def _release(self, time: Floats) -> Block | None:
        self.counts.lost = self._device_time.lost + (self._clock.lost if self._clock else 0)
        if not len(time):
            return None
        block = join(self._waiting)
        self._waiting = []
        return {"time": time} | block
