"""Judges each frame's speed against its neighbours, a little over a second after it.

A carriage's speed signal can be wrong for half a second at a time, above all near standstill.
No filter repairs that, so such frames are marked, and the regression does without their speed.
"""

from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from towtank.estimate.frames import FRAME, Frame

REACH = 12
"""Frames looked at on either side."""
_MEDIAN_REACH = 7
_SLOPE_REACH = 4
_MARGIN = 3  # frames distrusted on either side of a fault, which sets in gradually
_NOISE_FLOOR = 0.002
"""m/s. Smaller faults are left to the regression, as noise."""


class Screened(NamedTuple):
    frame: Frame
    force_slope: float
    """dF/dt in N/s."""
    trusted: bool
    """Whether the frame's own speed can be believed."""
    speed: float
    """The frame's speed if trusted, else a bridge between its neighbours'."""
    level: float
    """The running median of the speed."""
    slope: float
    """The slope of that median in m/s²."""
    ahead: float
    """The median speed about a second later."""
    noise: float
    """The standard deviation of a frame's speed."""
    after_gap: bool


class Screen:
    def __init__(self, rest_speed: float) -> None:
        self._rest_speed = rest_speed
        self._frames: deque[Frame] = deque(maxlen=2 * REACH + 1)
        self._levels: deque[float] = deque(maxlen=2 * REACH + 1)
        self._waiting = 0
        self._unlevelled = 0
        self._after_gap = True

    def push(self, frame: Frame) -> list[Screened]:
        """Return the frames that can now be judged."""
        judged = self.finish() if frame.after_gap else []
        self._frames.append(frame)
        self._levels.append(frame.speed)
        self._waiting += 1
        self._unlevelled += 1
        self._level(_MEDIAN_REACH)
        return judged + self._release(REACH)

    def finish(self) -> list[Screened]:
        """Judge the remaining frames by what neighbours they have."""
        self._level(0)
        judged = self._release(0)
        self._frames.clear()
        self._levels.clear()
        self._after_gap = True
        return judged

    def _level(self, keep: int) -> None:
        speeds = [frame.speed for frame in self._frames]
        while self._unlevelled > keep:
            at = len(speeds) - self._unlevelled
            reach = min(_MEDIAN_REACH, at, self._unlevelled - 1)
            self._levels[at] = sorted(speeds[at - reach : at + reach + 1])[reach]
            self._unlevelled -= 1

    def _release(self, keep: int) -> list[Screened]:
        judged = []
        while self._waiting > keep:
            at = len(self._frames) - self._waiting
            self._waiting -= 1
            # The outermost frames of a stretch only serve for their neighbours' dF/dt.
            if 0 < at < len(self._frames) - 1:
                judged.append(self._judge(at))
                self._after_gap = False
        return judged

    def _judge(self, at: int) -> Screened:
        frames, levels = list(self._frames), list(self._levels)
        speeds = [frame.speed for frame in frames]
        bends = [
            abs(a - 2 * b + c) for a, b, c in zip(speeds, speeds[1:], speeds[2:], strict=False)
        ]
        noise = median(bends) / 1.65  # the median of |second difference| of unit white noise
        moving = sorted(f.roughness for f in frames if abs(f.speed) > self._rest_speed)
        usual = moving[len(moving) // 4] if moving else median(f.roughness for f in frames)
        floor = max(_NOISE_FLOOR, 0.005 * abs(levels[at]))
        # The median cuts the top off a true peak, by up to four frames' change of speed.
        steps = sorted(b - a for a, b in pairwise(levels))
        peak = min(steps[-2], -steps[1])
        too_rough, too_far = max(floor, 5 * usual), max(floor, 6 * noise, 4.5 * peak)

        def sound(k: int) -> bool:
            return all(
                frames[j].roughness <= too_rough and abs(speeds[j] - levels[j]) <= too_far
                for j in range(max(0, k - _MARGIN), min(len(frames), k + _MARGIN + 1))
            )

        # Simpson's weights smooth the speed as much as a central difference smooths dF/dt.
        trusted, speed = sound(at), (speeds[at - 1] + 4 * speeds[at] + speeds[at + 1]) / 6
        if not trusted:
            before = next((k for k in range(at - 1, -1, -1) if sound(k)), None)
            after = next((k for k in range(at + 1, len(frames)) if sound(k)), None)
            if before is None or after is None:
                speed = levels[at]
            else:
                share = (at - before) / (after - before)
                speed = speeds[before] + share * (speeds[after] - speeds[before])
        low, high = max(0, at - _SLOPE_REACH), min(len(frames) - 1, at + _SLOPE_REACH)
        return Screened(
            frames[at],
            force_slope=(frames[at + 1].force - frames[at - 1].force) / (2 * FRAME),
            trusted=trusted,
            speed=speed,
            level=levels[at],
            slope=(levels[high] - levels[low]) / ((high - low) * FRAME),
            ahead=median(speeds[max(at, len(speeds) - 5) :]),
            noise=noise,
            after_gap=self._after_gap,
        )
