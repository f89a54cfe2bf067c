"""Samples as people see them: zeroed, filtered, and no faster than a plot needs."""

import math

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.dsp.lowpass import LowPass

_PUBLISHED_RATE = 500.0  # Hz at the most


class Display:
    def __init__(self, zeroed: list[str], others: list[str], cutoff: float, rate: float) -> None:
        """`zeroed` names the force and the loads."""
        self._names = [*zeroed, *others]
        self._lowpass = LowPass(cutoff, rate, len(self._names) + 1)
        self._stride, self._phase = math.ceil(rate / _PUBLISHED_RATE / 1.1), 0
        self.newest: dict[str, float] = {}
        """The filtered force and speed."""

    def feed(self, block: Block, offsets: Floats) -> Block | None:
        """With `force_raw` and `speed_raw` beside the filtered columns."""
        values = np.array([*(block[name] for name in self._names), block["speed_clean"]])
        smooth = self._lowpass.feed(values)
        smooth[: len(offsets)] -= offsets[:, None]
        out = {"time": block["time"], **dict(zip([*self._names, "speed"], smooth, strict=True))}
        out |= {"force_raw": values[0] - offsets[0], "speed_raw": block["speed"]}
        out["overload"] = block["overload"]
        self.newest = {"force": float(smooth[0, -1]), "speed": float(smooth[-1, -1])}
        if self._stride == 1:
            return out
        start, self._phase = self._phase % self._stride, self._phase - len(block["time"])
        if start >= len(block["time"]):
            return None
        out["overload"] = np.full(len(block["time"]), block["overload"].max())
        return {name: column[start :: self._stride].copy() for name, column in out.items()}
