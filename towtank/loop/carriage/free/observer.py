"""Finds the force that the measured mass and law do not explain."""

import math
from collections import deque

import numpy as np

from towtank.common.arrays import Floats
from towtank.dsp.lag import lag_share
from towtank.loop.carriage.free.margin import STAGES
from towtank.loop.carriage.free.plant import FRAME, Plant

LEAD_IN = 2.0
"""s of samples from before the start that it should be fed first."""
_KEPT = 5.0  # s of the commands' history
_SWING_TIME = 1.5  # s


class Observer:
    """Times are in s from the first command. It works in impulses, so no momentum is lost."""

    def __init__(self, plant: Plant, filter_lag: float, zero: float, step: float) -> None:
        self._plant, self._zero, self._lag = plant, zero, filter_lag
        self._history = deque([(-_KEPT, 0.0, 0.0), (0.0, 0.0, 0.0)], maxlen=int(_KEPT / step) + 2)
        self._share = FRAME / (FRAME + filter_lag)  # which lags by exactly `filter_lag`
        turn = 2 * math.pi * plant.ringing * FRAME
        self._bend, self._tilt = 1 / (2 - 2 * math.cos(turn)), plant.damping / math.sin(turn)
        self._last: tuple[float, float] | None = None  # the newest sample
        self._area = 0.0  # the force's integral up to it
        self._edge = -math.inf
        self._areas = [0.0, 0.0, 0.0]  # and up to the last three edges of frames
        self._stages = [0.0] * STAGES
        self._excess = [0.0, 0.0, 0.0]
        self._forces = [0.0, 0.0]
        self._forgotten = self._swing = 0.0
        self.time = 0.0
        """That of the commands whose force has been seen."""
        self.longest_gap = 0.0
        """s between two usable samples."""
        self.departure = 0.0
        """m/s by which the carriage had left the free hull, by the balance of force and thrust."""

    @property
    def force(self) -> float:
        """N on the gauge lately, without its ringing."""
        return self._forces[-1]

    @property
    def residual(self) -> float:
        """N, filtered."""
        return (self._stages[-2] - self._stages[-1]) / self._lag

    @property
    def swing(self) -> float:
        """N rms of the force's quick changes."""
        return math.sqrt(self._swing)

    def impulse(self, time: float) -> float:
        """N s of the residual up to `time`. What the filter and the delay still owe is added."""
        return self._stages[-1] + self.residual * (STAGES * self._lag + time - self.time)

    def expect(self, time: float, impulse: float, thrust_impulse: float) -> None:
        """What the commands up to `time` should put on the gauge, and what the thrust has given."""
        self._history.append((time, impulse, thrust_impulse))

    def feed(self, time: Floats, force: Floats, slope: float) -> None:
        """Samples as read. `slope` is that of the resistance at the present speed."""
        usable = np.isfinite(force)
        time, clean = time[usable], force[usable]
        if not len(time):
            return
        plant = self._plant
        time, clean = time - plant.dead_time - plant.force_lag, plant.sign * (clean - self._zero)
        # Begun at an instant, the integral of a swing would be off for good. So it fades in.
        clean = clean * np.sin(np.pi / 2 * np.clip(1 + time / LEAD_IN, 0, 1)) ** 2
        if self._last is None:
            self._edge = min(max(float(time[0]), -LEAD_IN), 0.0)
            self._last = self._edge, 0.0
        time = np.maximum.accumulate(np.concatenate((self._last[:1], time)))
        clean = np.concatenate((self._last[1:], clean))
        self._last = float(time[-1]), float(clean[-1])
        steps = np.diff(time)
        self.longest_gap = max(self.longest_gap, float(steps[time[1:] > 0].max(initial=0)))
        areas = self._area + np.concatenate(([0], np.cumsum(steps * (clean[1:] + clean[:-1]) / 2)))
        self._area = float(areas[-1])
        edges = self._edge + FRAME * np.arange(1, min((time[-1] - self._edge), _KEPT) // FRAME + 1)
        if len(edges):
            self._edge, self.time = float(edges[-1]), float(edges[-1]) - FRAME
            times, *impulses = np.array(self._recent(edges[0] - FRAME)).T
            expected, given = (np.interp(edges - FRAME, times, each).tolist() for each in impulses)
            for frame in zip(np.interp(edges, time, areas).tolist(), expected, given, strict=True):
                self._add(*frame, slope)

    def _recent(self, since: float) -> list[tuple[float, float, float]]:
        found = []
        for each in reversed(self._history):
            found.append(each)
            if each[0] <= since:
                break
        return found[::-1]

    def _add(self, area: float, expected: float, given: float, slope: float) -> None:
        before, middle, after = self._areas = [*self._areas[1:], area]
        # What a rigid gauge would have read.
        rigid = middle + self._tilt * (after - before) + self._bend * (after - 2 * middle + before)
        _follow(self._stages, rigid - expected, self._share)
        _follow(self._excess, rigid - given, lag_share(self._lag / 2, FRAME))
        force = (after - middle) / FRAME
        _follow(self._forces, force, self._share)
        self._swing += ((force - self._forces[0]) ** 2 - self._swing) * FRAME / _SWING_TIME
        self._forgotten += self.departure * slope * FRAME
        self.departure = (self._excess[-1] - self._forgotten) / self._plant.mass


def _follow(stages: list[float], value: float, share: float) -> None:
    for k, stage in enumerate(stages):
        value = stages[k] = stage + share * (value - stage)
