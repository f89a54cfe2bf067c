"""Judges each frame's speed against its neighbours, a little over a second after it.

A carriage's speed signal can be wrong for half a second at a time, above all near standstill.
No filter repairs that, so such frames are marked, and the regression does without their speed.
"""

from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from towtank.estimate.frames import Frame

REACH = 12
"""Frames looked at on either side."""
_MEDIAN_REACH = 7
_MARGIN = 3  # frames distrusted on either side of a fault, which sets in gradually
_NOISE_FLOOR = 0.002
"""m/s. Smaller faults are left to the regression, as noise."""


class Screened(NamedTuple):
    """A `Frame` with the verdict on its speed."""

    time: float
    force: float
    late_force: float
    speed: float
    """The frame's speed if trusted, else a bridge between its neighbours'."""
    level: float
    """The running median of the speed."""
    noise: float
    """The standard deviation of a frame's speed."""
    grain: float
    trusted: bool
    """Whether the frame's own speed can be believed."""
    after_gap: bool


class Screen:
    def __init__(self, rest_speed: float) -> None:
        self._rest_speed = rest_speed
        self._frames: deque[Frame] = deque(maxlen=2 * REACH + 1)
        self._levels: deque[float] = deque(maxlen=2 * REACH + 1)
        self._waiting = 0
        self._unlevelled = 0

    def __copy__(self) -> "Screen":
        twin = Screen(self._rest_speed)
        vars(twin).update(vars(self), _frames=self._frames.copy(), _levels=self._levels.copy())
        return twin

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
        return judged

    def _level(self, keep: int) -> None:
        speeds = [frame.speed for frame in self._frames]
        while self._unlevelled > keep:
            at = len(speeds) - self._unlevelled
            reach = min(_MEDIAN_REACH, at, self._unlevelled - 1)
            level = sorted(speeds[at - reach : at + reach + 1])[reach]
            if reach < _MEDIAN_REACH and len(speeds) > 2:
                level = self._at_an_end(speeds, at, level)
            self._levels[at] = level
            self._unlevelled -= 1

    def _at_an_end(self, speeds: list[float], at: int, level: float) -> float:
        """Where a frame has few neighbours on one side, those on the other must catch a fault."""
        inward = speeds if 2 * at < len(speeds) else speeds[::-1]
        usual = median(inward[: 2 * _MEDIAN_REACH + 1])
        if abs(usual) < min(self._rest_speed, abs(level)):
            return usual
        if at in (0, len(speeds) - 1):  # Tukey's end-point rule
            return median((level, inward[1], 3 * inward[1] - 2 * inward[2]))
        return level

    def _release(self, keep: int) -> list[Screened]:
        judged = []
        while self._waiting > keep:
            at = len(self._frames) - self._waiting
            self._waiting -= 1
            if len(self._frames) > 2:  # or else there is nothing to judge it by
                judged.append(self._judge(at))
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
        floor = max(floor, 1.5 * median(f.grain for f in frames))
        too_rough, too_far = max(floor, 5 * usual), max(floor, 6 * noise, 4.5 * peak)

        def sound(k: int) -> bool:
            return all(
                frames[j].roughness <= too_rough and abs(speeds[j] - levels[j]) <= too_far
                for j in range(max(0, k - _MARGIN), min(len(frames), k + _MARGIN + 1))
            )

        trusted, speed = sound(at), speeds[at]
        if not trusted:
            before = next((k for k in range(at - 1, -1, -1) if sound(k)), None)
            after = next((k for k in range(at + 1, len(frames)) if sound(k)), None)
            if before is None or after is None:
                speed = levels[at]
            else:
                share = (at - before) / (after - before)
                speed = speeds[before] + share * (speeds[after] - speeds[before])
        time, force, late_force, _, _, grain, after_gap = frames[at]
        level = levels[at]
        return Screened(time, force, late_force, speed, level, noise, grain, trusted, after_gap)
