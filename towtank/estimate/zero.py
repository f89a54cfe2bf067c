"""What the force reads at rest, and whether that drifts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towtank.estimate.means import (
    Measured,
    blurred,
    calm_part,
    mean_of,
    shares,
    weighted_mean,
    weighted_sum,
)
from towtank.estimate.short_arrays import variance_of
from towtank.estimate.track import Frames

_LONGEST = 15.0  # s that give a zero
_SHORTEST_AFTER = 1.0  # s, since a model rings after it has stopped
_RINGING = 1.5  # s after a stop, or a quarter of a short rest
_GUARD = 0.7  # s, or a quarter of a short rest: the force may feel a ramp before the speed shows it
_WAVE_PUSH = 0.15  # the mean force that waves may have, as a share of its rms
_DRIFTS, _DRIFT_ODDS = np.array((0.0, 0.02, 0.08, 0.5)), np.array((0.7, 0.25, 0.049, 0.001))
"""How far zeros drift in a minute, as a share of the resistance, and how often. It is assumed."""
CLEAR = 0.002
"""A term is applied only if noise would show it with less than this chance."""


@dataclass(frozen=True)
class Rest:
    start: float
    end: float
    force: Measured
    seconds: float
    unrest: float
    """The force's rms towards the end."""
    swell: float
    """The rms of its slow swings."""
    ringing: bool
    """They are dying away, as waves do not."""

    @property
    def time(self) -> float:
        return (self.start + self.end) / 2

    def alone(self) -> "Rest":
        """With no other to compare it with, any swell in it may be waves that push."""
        return (
            self
            if self.ringing
            else replace(self, force=blurred(self.force, _WAVE_PUSH * self.swell))
        )

    def beside(self, other: "Rest") -> "Rest":
        """Waves push a model at rest, so a reading in the rougher water is in doubt."""
        if self.ringing or self.unrest <= 3 * other.unrest:
            return self
        return replace(self, force=blurred(self.force, _WAVE_PUSH * self.unrest))


def rest_of(frames: Frames, rate: float, *, arrives: bool, leaves: bool) -> Rest | None:
    """From frames in which the carriage is still. A ramp comes before them, or after, or both."""
    guard = min(frames.count(_GUARD), len(frames) // 4)
    ringing = min(frames.count(_RINGING), len(frames) // 4)
    frames = frames[arrives * ringing : len(frames) - leaves * guard]
    if len(frames) < max(3, frames.count(_SHORTEST_AFTER) * (arrives and not leaves)):
        return None
    frames = frames[calm_part(frames.force, frames.step)][-max(3, frames.count(_LONGEST)) :]
    time, force = frames.time, frames.force
    late = force[-max(frames.count(2.0), len(force) // 3, 3) :]
    dying = variance_of(force[-len(force) // 2 :]) < 0.8**2 * variance_of(force[: len(force) // 2])
    start, end = float(time[0] - frames.step / 2), float(time[-1] + frames.step / 2)
    mean = mean_of(time, force, rate)
    # A short window cannot tell part of a slow swing from the mean.
    short = 1 / (end - start) ** 3
    swing = Measured(0.0, short * (mean.swing + min(short, 1) * mean.scatter) / 2, len(force))
    return Rest(
        start,
        end,
        weighted_sum((1, mean.force), (1, swing)),
        mean.seconds,
        variance_of(late) ** 0.5,
        mean.swell,
        dying,
    )


@dataclass(frozen=True)
class Zero:
    rests: tuple[Rest, ...] = ()
    """Those that it rests on."""
    drift: Measured | None = None
    """N/s, where it is applied."""
    doubt: float = 0.0
    """The size of a drift that the data hint at, which is left to the intervals."""
    shift: float | None = None
    """The reading after the tow less that before, where that is clear and is no even drift."""

    def at(self, time: float) -> Measured | None:
        if not self.rests:
            return None
        first, last = self.rests[0], self.rests[-1]
        if self.drift and first is not last:
            share = (time - first.time) / (last.time - first.time)
            return weighted_sum((1 - share, first.force), (share, last.force))
        if self.drift:
            return weighted_sum((1, first.force), (time - first.time, self.drift))
        forces = [rest.force for rest in self.rests]
        middle = sum(w * rest.time for w, rest in zip(shares(forces), self.rests, strict=True))
        return blurred(weighted_mean(forces), self.doubt * (time - middle))


def _apart(one: Measured, other: Measured, chance: float = CLEAR) -> bool:
    return weighted_sum((1, one), (-1, other)).stands_out(chance)


def _likely_size(hints: Sequence[Measured], unit: float) -> float:
    """The rms drift that the hints leave possible. `unit` is the resistance over the tow's time."""
    seen = weighted_mean(hints) if hints else Measured(0.0, 1e6 * unit**2 + 1e-30, 1e3)
    noise, prior = (seen.half_width / 2) ** 2, (_DRIFTS * unit) ** 2
    likely = np.log(_DRIFT_ODDS) - (np.log(prior + noise) + seen.value**2 / (prior + noise)) / 2
    odds, kept = np.exp(likely - likely.max()), prior / (prior + noise)
    return float(np.sqrt(odds @ ((kept * seen.value) ** 2 + kept * noise) / odds.sum()))


def zero_of(
    rests: Sequence[Rest], slopes: Sequence[Measured], ramps: Measured | None, unit: float
) -> Zero:
    """A drift needs two readings at rest that differ, or two other witnesses that agree.

    Those are the force's `slopes` on the plateaus, and the drift that fits the `ramps` best. The
    flow alone can mislead either.
    """
    plateaus = weighted_mean(slopes) if slopes else None
    hints = [plateaus] if plateaus else []
    if len(rests) == 2:
        before, after = rests
        rate = 1 / (after.time - before.time)
        between = weighted_sum((rate, after.force), (-rate, before.force))
        if between.stands_out(CLEAR):
            flat = plateaus and abs(plateaus.value) < abs(between.value) / 2
            if plateaus and flat and _apart(plateaus, between):
                doubt = _likely_size([plateaus], unit)
                return Zero((before,), doubt=doubt, shift=between.value / rate)
            return Zero((before, after), between)
        hints = [between, *(hint for hint in hints if not _apart(hint, between))]
    if plateaus and ramps and plateaus in hints and not _apart(plateaus, ramps, 0.01):
        both = weighted_mean([plateaus, ramps])
        if both.stands_out(CLEAR) and plateaus.stands_out(0.05) and ramps.stands_out(0.05):
            return Zero(tuple(sorted(rests, key=lambda rest: rest.force.half_width)[:1]), both)
    hints += [ramps] if ramps and len(rests) < 2 else []
    return Zero(tuple(rests), doubt=_likely_size(hints, unit))
