"""Reduces a tow's frames to what each stage shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from towtank.estimate.equations import Equations, equations_of
from towtank.estimate.plateau import Plateau
from towtank.estimate.stages import Span, Stage, find_stages, resolution
from towtank.estimate.track import Frames
from towtank.estimate.zero import Rest, rest_of

_LEAD, _TRAIL = 1.0, 2.5  # s of constant speed that a ramp's equations take in, for the ringing
_CORNER = 0.3  # s after the first ramp that still belong to it
_CHANGE = 0.25  # of the top speed
_MOST = 256
_CALM = (Stage.REST, Stage.PLATEAU)


@dataclass(frozen=True)
class Setting:
    mass: float | None
    """As weighed."""
    auto_zero: bool
    rest_speed: float
    rate: float
    """Of the samples."""


@dataclass
class Survey:
    start: float
    """When the carriage moved off."""
    changes: list[tuple[float, Stage]] = field(default_factory=list)
    ramps: list[Equations] = field(default_factory=list)
    plateaus: list[Plateau] = field(default_factory=list)
    before: Rest | None = None
    after: Rest | None = None
    first_ramp: Equations | None = None
    """The first acceleration alone."""
    ramp_speed: float = 0.0
    ramp_end: float | None = None
    slowest: float = np.inf
    fastest: float = 0.0
    speed: float = 0.0
    """The latest."""
    travel: float = 0.0
    resolution: float = 0.0
    """Of the speed."""
    gaps: list[tuple[float, float]] = field(default_factory=list)

    def rises_to(self, speed: float) -> bool:
        """Whether the speed has changed enough on the way there to tell a mass."""
        return self.slowest < (1 - _CHANGE) * speed

    def missing(self, end: float) -> float:
        """Seconds in gaps that touch the tow."""
        touching = (gap for gap in self.gaps if gap[0] < end + 0.01 and gap[1] > self.start - 0.01)
        return round(sum(until - since for since, until in touching), 3)

    def extended(self, frames: Frames, spans: Sequence[Span], rate: float) -> "Survey":
        """This survey, and after it those spans of these frames."""
        new = replace(
            self,
            changes=self.changes[-_MOST:],
            ramps=self.ramps[-_MOST:],
            plateaus=self.plateaus[-_MOST:],
            gaps=self.gaps[-_MOST:],
        )
        time, step = frames.time, frames.step
        new.resolution = self.resolution or resolution(frames)
        still = np.zeros(len(frames), dtype=bool)
        for span in spans:
            still[span.first : span.end] = span.stage is Stage.REST
        if not self.changes:
            moves = spans[0].end if spans[0].stage is Stage.REST else spans[0].first
            new.start = round(float(time[moves]) - step / 2, 3)
        for span in spans:
            part = frames[span.first : span.end]
            new.changes.append((round(float(time[span.first]) - step / 2, 3), span.stage))
            if span.stage is Stage.REST:
                after = len(new.changes) > 1
                rest = rest_of(part, rate, arrives=after, leaves=span.end < len(frames))
                new.before, new.after = (new.before, rest) if after else (rest, None)
            elif span.stage is Stage.PLATEAU:
                new.plateaus.append(Plateau(part, rate, leaves=span.end < len(frames)))
            elif span.stage is Stage.ACCELERATION and len(new.changes) <= 2:
                first = max(0, span.first - frames.count(_LEAD))
                ramp = slice(first, span.end + frames.count(_CORNER))
                new.first_ramp = equations_of(frames[ramp], still[ramp], new.start, rate)
                new.ramp_speed = float(np.abs(frames.level[ramp]).max())
                new.ramp_end = float(time[span.end - 1])
        for first, end in _changes_of_speed(frames, spans):
            if ramp_equations := equations_of(frames[first:end], still[first:end], new.start, rate):
                new.ramps.append(ramp_equations)
        end = spans[-1].end
        speeds = np.abs(frames.level[spans[0].first : end])
        new.travel += float(speeds.sum()) * step
        new.speed = float(speeds[-1])
        new.slowest = min(new.slowest, float(speeds.min()))
        new.fastest = max(new.fastest, float(speeds.max()))
        for k in (np.flatnonzero(frames.after_gap[1 : end + 1]) + 1).tolist():
            new.gaps.append((float(time[k - 1]) + step / 2, float(time[k]) - step / 2))
        return new


def _changes_of_speed(frames: Frames, spans: Sequence[Span]) -> list[tuple[int, int]]:
    """The frames between stretches of constant speed, with a margin of each."""
    found = []
    for number, span in enumerate(spans):
        if span.stage in _CALM:
            continue
        first, end = max(0, span.first - frames.count(_LEAD)), span.end + frames.count(_TRAIL)
        if number and spans[number - 1].stage not in _CALM:  # a peak or a dip
            first = span.first
        if number + 1 < len(spans) and spans[number + 1].stage not in _CALM:
            end = span.end
        found.append((first, end))
    return found


def stages_of(frames: Frames, way: int, rest_speed: float) -> list[Span]:
    moving = np.flatnonzero(way * frames.level >= np.maximum(rest_speed, 3 * frames.noise))
    if not len(moving):
        return []
    return find_stages(frames, int(moving[0]), int(moving[-1]) + 1)
