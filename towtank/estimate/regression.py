"""Recursive least squares for one tow, in information form.

Every frame gives one equation, with the speed as the noisy output:

    dv/dt = (F + τ dF/dt + κ d²F/dt² - zero - b v|v| - c v) / M

κ is the rig's compliance and τ a lag between the channels. Nothing is differentiated in effect:
all columns pass through one leaky integral, which turns dv/dt back into v. Where the speed is
constant, the equations of the whole stretch are summed into one, so a long plateau adds what it
knows (its mean) and none of its noise. The force is noisy too, which would inflate M, so its
instrumental variable is the smoothed acceleration. docs/estimator.md gives the reasons.
"""

import math
from collections import deque
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from towtank.arrays import Floats
from towtank.estimate.frames import FRAME
from towtank.estimate.screen import Screened

LEAK = 2.0
"""rad/s. Slower than this the force's noise is taken to dominate, and faster the speed's."""
_WALK = (LEAK * FRAME) ** 2  # the force's noise variance over the speed's, per frame

_CHECK_FRAMES = 16
_CHECK_WINDOW = np.sin(np.pi * (np.arange(_CHECK_FRAMES) + 0.5) / _CHECK_FRAMES) ** 2
_CHECK_WINDOW /= np.linalg.norm(_CHECK_WINDOW)
_CHECK_OMEGA = 2 * math.pi / (_CHECK_FRAMES * FRAME)
_LONGEST_BRIDGE = round(5 / FRAME)
_MIN_FREEDOM = 2.0


class Column(IntEnum):
    ACCELERATION = 0
    FORCE = 1
    SQUARE = 2
    LINEAR = 3
    LAG = 4
    COMPLIANCE = 5
    ZERO = 6
    DRIFT = 7
    JERK = 8
    SMOOTH_ACCELERATION = 9


_SIZE = len(Column)
_INSTRUMENTS = np.array([Column.SMOOTH_ACCELERATION if c is Column.FORCE else c for c in Column])
LAW = [Column.FORCE, Column.SQUARE, Column.LINEAR, Column.LAG, Column.COMPLIANCE]


@dataclass(frozen=True)
class Solution:
    """Coefficients by `Column`, zero for the columns that were left out."""

    theta: Floats
    covariance: Floats
    freedom: float
    """Degrees of freedom of the noise estimate."""
    noise: float
    """The force's noise density at low frequency, in N² s."""


class Regression:
    def __init__(self, offset: float, start: float) -> None:
        """`offset` is taken off the force first. `start` is when the carriage moved off."""
        self._offset, self._start = offset, start
        self._last: Screened | None = None
        # The leaky integral is a scalar Kalman filter, whose gain falls to 0 for a frame without
        # a trusted speed: the momentum balance then runs straight across that frame.
        self._integral = np.zeros(_SIZE)
        self._doubt = math.inf
        self._information = np.zeros((_SIZE, _SIZE))
        # What white noise of unit variance in the force does to the normal equations.
        self._scatter = np.zeros((_SIZE, _SIZE))
        self._noise_in_integral = 0.0
        self._noise_shared = np.zeros(_SIZE)
        # The stretch of constant speed that is being summed.
        self._sum = np.zeros(_SIZE)
        self._summed = 0
        # Short windowed means of the equation. Their residuals measure the noise in the band
        # that the estimate rests on, apart for calm stretches [0] and changing speed [1].
        self._recent: deque[tuple[Floats, bool]] = deque(maxlen=_CHECK_FRAMES)
        self._bridged: list[Floats] = []
        self._checks = np.zeros((2, _SIZE, _SIZE))
        self._check_counts = [0, 0]

    def add(self, now: Screened, *, calm: bool, moving: bool) -> None:
        last, self._last = self._last, now
        if last is None or now.after_gap:
            self._close_sum()
            self._restart(now)
            self._recent.clear()
            self._bridged.clear()
            return
        row = self._row(last, now)
        if calm:
            self._sum += row
            self._summed += 1
            self._restart(now)
        else:
            self._close_sum()
            self._integrate(row, now.trusted)
        self._bridged.append(row)
        if now.trusted or len(self._bridged) == _LONGEST_BRIDGE:
            # Across a bridge only the sum of the equations holds.
            mean = row if len(self._bridged) == 1 else np.mean(self._bridged, axis=0)
            for _ in self._bridged:
                self._check(mean, changing=moving and not calm)
            self._bridged.clear()

    def _row(self, last: Screened, now: Screened) -> Floats:
        """The equation's mean between the middles of two frames."""
        before, after, u, v = last.frame, now.frame, last.speed, now.speed
        since_start = after.time - self._start
        return np.array((
            (v - u) / FRAME,
            before.late_force + after.force - after.late_force - self._offset,
            -(u * abs(u) + v * abs(v)) / 2,
            -(u + v) / 2,
            (after.force - before.force) / FRAME,
            (now.force_slope - last.force_slope) / FRAME,
            -1.0,
            -since_start,
            -max(0.0, 1 - abs(since_start) / (3 * FRAME)),
            (last.slope + now.slope) / 2,
        ))  # fmt: skip

    def _restart(self, now: Screened) -> None:
        self._integral.fill(0.0)
        self._noise_shared.fill(0.0)
        self._noise_in_integral = 0.0
        self._doubt = 1.0 if now.trusted else math.inf

    def _integrate(self, row: Floats, trusted: bool) -> None:
        self._integral += row
        self._doubt += _WALK
        self._noise_in_integral += 1.0
        if not trusted:
            return
        kept = 1 / (1 + self._doubt)
        weighted = (_WALK * kept) * self._integral[_INSTRUMENTS]
        self._information += weighted[:, None] * self._integral
        cross = weighted[:, None] * (self._noise_shared + self._noise_in_integral / 2 * weighted)
        self._scatter += cross + cross.T
        self._noise_shared = kept * (self._noise_shared + self._noise_in_integral * weighted)
        self._noise_in_integral *= kept**2
        self._integral *= kept
        self._doubt = 1 - kept

    def _close_sum(self) -> None:
        if self._summed:
            self._information, self._scatter = self._totals()
            self._sum.fill(0.0)
            self._summed = 0

    def _totals(self) -> tuple[Floats, Floats]:
        if not self._summed:
            return self._information, self._scatter
        total = self._sum[_INSTRUMENTS]
        mean = total[:, None] / self._summed
        return self._information + mean * self._sum, self._scatter + mean * total

    def _check(self, row: Floats, *, changing: bool) -> None:
        self._recent.append((row, changing))
        if len(self._recent) == _CHECK_FRAMES:
            mean = _CHECK_WINDOW @ np.array([row for row, _ in self._recent])
            kind = int(self._recent[_CHECK_FRAMES // 2][1])
            self._checks[kind] += mean[:, None] * mean
            self._check_counts[kind] += 1
            for _ in range(_CHECK_FRAMES // 2):
                self._recent.popleft()

    def solve(self, columns: list[Column]) -> Solution | None:
        """Fit the given columns. None while there are too few frames to measure the noise."""
        information, scatter = self._totals()
        used = np.ix_(columns, columns)
        scale = np.sqrt(np.abs(np.diag(information[used])))
        if not scale[:3].all():
            return None
        scale[scale == 0] = 1.0
        scales = np.outer(scale, scale)
        inverse = np.zeros((_SIZE, _SIZE))
        inverse[used] = np.linalg.inv(information[used] / scales + 1e-12 * np.eye(len(scale)))
        inverse[used] /= scales
        theta = inverse @ information[:, Column.ACCELERATION]
        sandwich = inverse @ scatter @ inverse.T
        if not theta[Column.FORCE]:
            return None
        level = self._noise_level(theta, sandwich)
        if level is None:
            return None
        variance, freedom = level
        noise = variance * FRAME / theta[Column.FORCE] ** 2
        return Solution(theta, variance * sandwich, freedom, float(noise))

    def _noise_level(self, theta: Floats, sandwich: Floats) -> tuple[float, float] | None:
        residual = -theta
        residual[Column.ACCELERATION] = 1.0
        squares = np.maximum(self._checks @ residual @ residual, 0.0)
        fitted = np.einsum("kij,ij->k", self._checks, sandwich)
        counts = np.array(self._check_counts)
        freedom = np.maximum(counts - fitted, counts / 4)
        if counts[1] < 2 or freedom.sum() < _MIN_FREEDOM:
            return None
        pooled, changing = squares.sum() / freedom.sum(), squares[1] / freedom[1]
        # A rig may be quiet at rest and noisy under way, and then only the latter counts.
        alike = squares[1] * freedom[0] <= 4 * squares[0] * freedom[1]
        # The τ and κ terms filter the noise in the check windows, but not at low frequency.
        lag, compliance = theta[[Column.LAG, Column.COMPLIANCE]] / theta[Column.FORCE]
        gain = (
            1 + (lag**2 - 2 * compliance + (compliance * _CHECK_OMEGA) ** 2) * _CHECK_OMEGA**2 / 3
        )
        variance = max(pooled, changing) / min(1.0, gain)
        return float(variance), float(freedom.sum() if alike else max(freedom[1], _MIN_FREEDOM))
