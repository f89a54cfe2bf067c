"""Judges each frame's speed against its neighbours, a little over a second after it.

A carriage's speed signal can be wrong for half a second at a time, above all near standstill.
No filter repairs that, so such frames are marked, and the regression does without their speed.
"""

from operator import sub
from statistics import median
from typing import Any, NamedTuple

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
    """It runs for every frame, so each figure is worked out once, and only if it can matter."""

    def __init__(self, rest_speed: float) -> None:
        self._rest_speed = rest_speed
        self._frames: list[Frame] = []
        self._speeds: list[float] = []
        self._levels: list[float] = []
        self._roughness: list[float] = []
        self._bends: list[float] = []  # the speeds' second differences, without their signs
        self._waiting = 0
        self._unlevelled = 0

    def __copy__(self) -> "Screen":
        twin = Screen(self._rest_speed)
        twin._waiting, twin._unlevelled = self._waiting, self._unlevelled
        for theirs, ours in zip(twin._columns(), self._columns(), strict=True):
            theirs += ours
        return twin

    def _columns(self) -> tuple[list[Any], ...]:
        return self._frames, self._speeds, self._levels, self._roughness, self._bends

    def push(self, frame: Frame) -> list[Screened]:
        """Return the frames that can now be judged."""
        judged = self.finish() if frame.after_gap else []
        speeds, speed = self._speeds, frame.speed
        if len(speeds) > 2 * REACH:
            for column in self._columns():
                del column[0]
        if len(speeds) > 1:
            self._bends.append(abs(speeds[-2] - 2 * speeds[-1] + speed))
        self._frames.append(frame)
        speeds.append(speed)
        self._levels.append(speed)
        self._roughness.append(frame.roughness)
        self._waiting += 1
        self._unlevelled += 1
        self._level(_MEDIAN_REACH)
        return judged + self._release(REACH)

    def finish(self) -> list[Screened]:
        """Judge the remaining frames by what neighbours they have."""
        self._level(0)
        judged = self._release(0)
        for column in self._columns():
            column.clear()
        return judged

    def _level(self, keep: int) -> None:
        speeds = self._speeds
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
        time, force, late_force, speed, _, grain, after_gap = self._frames[at]
        level = self._levels[at]
        noise = median(self._bends) / 1.65  # the median of |second difference| of unit white noise
        floor = max(_NOISE_FLOOR, 0.005 * abs(level))
        rough, far = self._worst(at)
        # Most frames pass these least limits, which are quick to find.
        trusted = far <= max(floor, 6 * noise) and (rough <= floor or rough <= self._too_rough())
        if not trusted:
            trusted, speed = self._judge_closely(at, floor, noise)
        return Screened(time, force, late_force, speed, level, noise, grain, trusted, after_gap)

    def _worst(self, at: int) -> tuple[float, float]:
        """The greatest roughness, and distance from the level, within the margin of a frame."""
        near = slice(max(0, at - _MARGIN), at + _MARGIN + 1)
        off = map(sub, self._speeds[near], self._levels[near])
        return max(self._roughness[near]), max(map(abs, off))

    def _too_rough(self) -> float:
        least = self._rest_speed
        moving = sorted([frame.roughness for frame in self._frames if abs(frame.speed) > least])
        return 5 * (moving[len(moving) // 4] if moving else median(self._roughness))

    def _judge_closely(self, at: int, floor: float, noise: float) -> tuple[bool, float]:
        """Whether the frame is trusted, and its speed or else a bridge."""
        speeds, levels = self._speeds, self._levels
        # The median cuts the top off a true peak, by up to four frames' change of speed.
        steps = sorted(map(sub, levels[1:], levels))
        peak = min(steps[-2], -steps[1])
        floor = max(floor, 1.5 * median([frame.grain for frame in self._frames]))
        too_rough, too_far = max(floor, self._too_rough()), max(floor, 6 * noise, 4.5 * peak)

        def sound(k: int) -> bool:
            rough, far = self._worst(k)
            return rough <= too_rough and far <= too_far

        if sound(at):
            return True, speeds[at]
        before = next(filter(sound, range(at - 1, -1, -1)), None)
        after = next(filter(sound, range(at + 1, len(speeds))), None)
        if before is None or after is None:
            return False, levels[at]
        share = (at - before) / (after - before)
        return False, speeds[before] + share * (speeds[after] - speeds[before])
