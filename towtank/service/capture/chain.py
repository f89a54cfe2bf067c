"""Decode, calibrate, align, zero, filter and estimate. It has no clock, so a replay is exact."""

import math

import numpy as np

from towtank.common.arrays import Block
from towtank.common.errors import InputError
from towtank.config.calibration import LOADS
from towtank.config.rig import Rig
from towtank.daq.acquisition import Acquisition
from towtank.daq.zero import Zero
from towtank.dsp.lowpass import LowPass
from towtank.estimate.logbook import Logbook
from towtank.estimate.online import OnlineEstimator

_ZERO_SPAN = 2.0  # s that the zero command averages
_GAP = 0.6  # s without samples, which it does not reach across
_RINGING = 2.0  # s after a stop that it leaves out
_SETTLING, _LONGEST_REST = 1.5, 15.0
_PUBLISHED_RATE = 500.0  # Hz at the most


class Chain:
    def __init__(self, rig: Rig, pace: float, logbook: Logbook) -> None:
        self.acquisition = acquisition = Acquisition(rig, pace)
        self._settings = settings = rig.acquisition
        self.estimator = OnlineEstimator(
            acquisition.rate,
            rig.model.mass,
            auto_zero=settings.auto_zero,
            rest_speed=settings.rest_speed,
            logbook=logbook,
        )
        loads = [name for name in acquisition.channels if name in (*LOADS, *acquisition.terms)]
        self._zeroed = ["force", *loads]
        self._shown = [*self._zeroed, *(c for c in acquisition.channels if c not in loads)]
        self._zero = Zero(len(self._zeroed))
        self._zero_due = self._unbroken_since = 0.0
        self.tare: dict[str, float] = {}
        self._lowpass = LowPass(settings.cutoff, acquisition.rate, len(self._shown) + 1)
        self._stride, self._phase = math.ceil(acquisition.rate / _PUBLISHED_RATE / 1.1), 0
        self._last: Block | None = None

    def feed(self, instrument: str, arrival: float, data: bytes) -> Block | None:
        """Return the samples that are now complete."""
        return self._take(self.acquisition.feed(instrument, arrival, data))

    def finish(self) -> Block | None:
        block = self._take(self.acquisition.finish())
        self.estimator.finish()
        return block

    def _take(self, block: Block | None) -> Block | None:
        if block is None:
            return None
        self._zero.add(block["time"], np.array([block[name] for name in self._zeroed]))
        if not self._settings.auto_zero:
            block["force"] = block["force"] - self.tare.get("force", 0.0)
        force = np.where(block["overload"] > 0, np.nan, block["force"])
        self.estimator.feed(block["time"], force, block["speed_clean"])
        if self._last is None or block["time"][0] > self.newest + _GAP:
            self._unbroken_since = float(block["time"][0])
        self._last = block
        if self._settings.auto_zero and self.estimator.time >= self._zero_due:
            self._zero_due = self.estimator.time + 1.0
            if still := self.estimator.still():
                end = min(still[1], self.estimator.time)
                self._zero.take(max(still[0] + _SETTLING, end - _LONGEST_REST), end)
        return block

    @property
    def newest(self) -> float:
        """The time of the newest sample."""
        return 0.0 if self._last is None else float(self._last["time"][-1])

    @property
    def moving(self) -> bool:
        """By the newest samples."""
        speed = 0.0 if self._last is None else self._last["speed_clean"].mean()
        return bool(abs(speed) > self._settings.rest_speed)

    def means_at_rest(self) -> dict[str, float] | None:
        """The loads' means over the last two seconds. None until it has been still long enough."""
        if self._last is None:
            raise InputError("There are no samples to take a zero from.")
        estimator = self.estimator
        if self.moving or (estimator.time and not estimator.slow):
            raise InputError("The carriage is moving, so the force cannot be zeroed.")
        start = min(self.newest - _ZERO_SPAN, float(self._last["time"][0]))
        if start < self._unbroken_since:
            return None
        if self.acquisition.has_force and self.acquisition.speed is not None:
            still, towed = estimator.still(), estimator.has_moved or estimator.logbook.count
            if still is None or (towed and start < still[0] + _RINGING):
                return None
        self._zero.take(start, self.newest)
        return dict(zip(self._zeroed, self._zero.offsets.tolist(), strict=True))

    def set_tare(self, tare: dict[str, float]) -> None:
        """Make these the commanded zeros."""
        self.tare = tare
        self._zero.offsets = np.array([tare.get(name, 0.0) for name in self._zeroed])

    def latest(self) -> dict[str, float]:
        """Each channel's newest value, less any commanded zero."""
        values: dict[str, float] = {}
        if self.acquisition.speed is not None:
            values["speed"] = self.acquisition.speed.latest
        for stream in self.acquisition.streams.values():
            values |= stream.latest
        return {name: value - self.tare.get(name, 0.0) for name, value in values.items()}

    def filtered(self, block: Block) -> Block:
        """The block zeroed and filtered, with `force_raw` and `speed_raw` beside it."""
        values = np.array([*(block[name] for name in self._shown), block["speed_clean"]])
        first = 0 if self._settings.auto_zero else 1  # or else the force is tared already
        offsets = np.zeros((len(values), 1))
        offsets[first : len(self._zeroed), 0] = self._zero.offsets[first:]
        smooth = self._lowpass.feed(values) - offsets
        out = {"time": block["time"], **dict(zip([*self._shown, "speed"], smooth, strict=True))}
        out |= {"force_raw": values[0] - offsets[0], "speed_raw": block["speed"]}
        out["overload"] = block["overload"]
        if self._stride == 1:
            return out
        start, self._phase = self._phase % self._stride, self._phase - len(block["time"])
        out["overload"] = np.full(len(block["time"]), block["overload"].max())
        return {name: column[start :: self._stride].copy() for name, column in out.items()}
