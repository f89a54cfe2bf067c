"""Finds the stages of a tow from the speed alone, with hindsight.

A gentle ramp is under way well before the speed shows it, and the force of its inertia can be many
times the drag. So a stretch of constant speed is cut back by as long as the ramp beside it would
take to die away. No limit on the slope is needed, since nothing is left of a stretch that is
itself part of a ramp.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.short_arrays import average, median, steps
from towtank.estimate.track import Frames

REST_SPEED = 0.015
"""m/s. A carriage that stays below it is not towing, unless the rig says otherwise."""
SHORTEST_PLATEAU = 1.5  # s
_SHORTEST_REST = 0.3  # s
_BAND, _WIDEST_BAND = 0.02, 0.05  # of its speed, for a good carriage's plateau and a poor one's
_CREEP = 0.003  # of the speed each second, on a plateau
_LINGERS = 5.0  # s
_SAME = 0.005  # of the speed, between two parts of one plateau
_FINEST = 3e-4  # of the speed; a smaller change is none


class Stage(StrEnum):
    REST = "rest"
    ACCELERATION = "acceleration"
    PLATEAU = "plateau"
    DECELERATION = "deceleration"


class Span(NamedTuple):
    """The frames from `first` up to `end`."""

    stage: Stage
    first: int
    end: int


def _spread(values: Floats) -> tuple[float, float]:
    """The middle and the standard deviation, robustly."""
    middle = median(values)
    return middle, 1.48 * median(np.abs(values - middle))


def resolution(frames: Frames) -> float:
    """The step in which the speed is read, or 0 where it shows none."""
    grains, level = np.sort(frames.grain[frames.grain > 0]), frames.level
    # A speed that has been interpolated has no grain, but a coarse one still climbs as stairs.
    same = np.abs(level[1:] - level[:-1]) < 1e-9
    held = np.flatnonzero(same[2:] & same[1:-1] & same[:-2])
    rises, waits = np.abs(steps(level[held])), steps(held)
    stairs = rises[(rises > 1e-9) & (waits <= 6)]  # no carriage changes its speed so suddenly
    step = float(grains[len(grains) // 10]) if len(grains) >= 8 else 0.0
    return max(step, median(stairs) if len(stairs) else 0.0)


def _still_settling(off: Floats, close: float) -> int:
    """For how many frames inside the band the speed has yet to settle. Negative if it has.

    `off` is its distance from the constant speed, from the band's edge outwards. Where that grows
    as a power of time, the times that it takes to grow fourfold form a geometric series.
    """
    once, twice = int((off > 4 * close).argmax()), int((off > 16 * close).argmax())
    if not once:
        return 0
    edge = int((off[:once] <= close).nonzero()[0][-1])
    ratio = min(max((twice - once) / (once - edge), 1.5), 3.0) if twice else 2.0
    return round((once - edge - 1) / (ratio - 1)) - edge


class _Finder:
    def __init__(self, frames: Frames) -> None:
        self._frames, self._level = frames, frames.level
        self._resolution = resolution(frames)

    def _doubt(self, first: int, end: int) -> float:
        """By how much the level may flicker, from the noise and the resolution alone."""
        return max(2 * median(self._frames.noise[first:end]), 1.01 * self._resolution)

    def constant(self, first: int, end: int, finest: float) -> tuple[int, int]:
        """The part of these frames in which the speed has arrived, and has not begun to leave."""
        for _ in range(3):
            if end <= first:
                break
            quarter = (end - first) // 4
            speed, scatter = _spread(self._level[first + quarter : end - quarter])
            close = max(3 * scatter, self._doubt(first, end), finest)
            off = np.abs(self._level - speed)
            near = (off[first:end] <= close).nonzero()[0]
            low, high = first + int(near[0]), first + int(near[-1])
            first = max(low, low + _still_settling(off[: low + 1][::-1], close))
            end = min(high, high - _still_settling(off[high:], close)) + 1
        return first, end

    def rest(self, first: int, end: int) -> list[Span]:
        finest = _FINEST * min(float(np.abs(self._level).max()), 0.3)
        first, end = self.constant(first, end, finest)
        long_enough = end - first >= max(1, self._frames.count(_SHORTEST_REST))
        return [Span(Stage.REST, first, end)] if long_enough else []

    def plateaus(self, first: int, end: int) -> list[Span]:
        """Take the commonest speed first, and then look on either side of it."""
        least = max(3, self._frames.count(SHORTEST_PLATEAU))
        found, todo = [], [(first, end)]
        while todo:
            first, end = todo.pop()
            if end - first < least:
                continue
            level, doubt = self._level[first:end], self._doubt(first, end)
            ranked = np.sort(level)
            crowds = ranked.searchsorted(ranked + _BAND * np.abs(ranked) + 2 * doubt, "right")
            crowds -= np.arange(len(ranked))
            most = int(crowds.argmax())
            if crowds[most] < least / 2:
                continue
            speed = float(ranked[most + crowds[most] // 2])
            off = np.abs(level - speed)
            wide = max(_WIDEST_BAND * abs(speed), 2 * doubt)
            band = max(_BAND * abs(speed), 2 * doubt, min(wide, 5 * median(off[off <= wide])))
            outside = np.flatnonzero(np.concatenate(([True], off > band, [True])))
            longest = int(steps(outside).argmax())
            low, high = first + int(outside[longest]), first + int(outside[longest + 1]) - 1
            if high - low >= least:
                start, stop = self.constant(low, high, _FINEST * abs(speed))
                if stop - start >= least and self._holds(start, stop):
                    found.append(Span(Stage.PLATEAU, start, stop))
                    low, high = start, stop
                elif high - low >= 6 * least:  # it may hold two speeds that are nearly alike
                    todo += [(low, (low + high) // 2), ((low + high) // 2, high)]
            todo += [(first, low), (max(high, low + 1), end)]
        return self._joined(sorted(found, key=lambda span: span.first))

    def _joined(self, plateaus: list[Span]) -> list[Span]:
        """Neighbours are one plateau unless the speed changes between them."""
        joined = plateaus[:1]
        for span in plateaus[1:]:
            last = joined[-1]
            speed, scatter = _spread(self._level[last.first : last.end])
            change = abs(median(self._level[span.first : span.end]) - speed)
            between = np.abs(self._level[last.end - 1 : span.first + 1] - speed).max()
            least = max(_SAME * abs(speed), 3 * scatter, 2 * self._doubt(last.first, span.end))
            if change <= least and between <= max(least, _BAND * abs(speed)):
                joined[-1] = last._replace(end=span.end)
            else:
                joined.append(span)
        # A carriage that wanders lingers at each turn of its speed.
        speeds = [median(self._level[span.first : span.end]) for span in joined]
        lengths = [span.end - span.first for span in joined]
        return [
            span
            for span, speed, length in zip(joined, speeds, lengths, strict=True)
            if length > self._frames.count(_LINGERS)
            or not any(
                abs(other - speed) < _WIDEST_BAND * abs(speed) and longer > 3 * length
                for other, longer in zip(speeds, lengths, strict=True)
            )
        ]

    def _holds(self, first: int, end: int) -> bool:
        level, third = self._level[first:end], (end - first) // 3
        speed = abs(average(level))
        creep = abs(average(level[:third]) - average(level[-third:]))
        most = min(_BAND, _CREEP * 2 * third * self._frames.step) * speed
        return bool(creep <= most + 2 * self._doubt(first, end) and speed > 2.5 * self._resolution)

    def ramps(self, first: int, end: int) -> list[Span]:
        """A change of speed, cut at its peaks and dips."""
        if end <= first:
            return []
        speed = np.abs(self._level[first:end])
        turn = max(0.1 * float(speed.max()), 4 * self._doubt(first, end))
        for way in (1, -1):
            at = int((way * speed).argmax())
            if way * speed[at] > max(way * speed[0], way * speed[-1]) + turn:
                return self.ramps(first, first + at) + self.ramps(first + at, end)
        before = abs(self._level[max(first - 1, 0)])
        return [Span(Stage.ACCELERATION if speed[-1] >= before else Stage.DECELERATION, first, end)]


def rest_in(frames: Frames) -> Span | None:
    """Where the carriage is still, among slow frames."""
    return next(iter(_Finder(frames).rest(0, len(frames))), None)


def find_stages(frames: Frames, moves: int, slows: int) -> list[Span]:
    """Spans that cover the tow. The speed is above the rest speed from `moves` up to `slows`."""
    finder = _Finder(frames)
    before, after = finder.rest(0, moves), finder.rest(slows, len(frames))
    spans, at = before, before[0].end if before else 0
    for span in (*finder.plateaus(moves, slows), *after):
        spans += [*finder.ramps(at, span.first), span]
        at = span.end
    return spans if after else spans + finder.ramps(at, len(frames))
