"""Measures the drive and the gauge from the commands and samples of one tow."""

import math
from typing import NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.loop.carriage.free.gauge import fit_gauge
from towtank.loop.carriage.free.plant import FRAME, Plant

LONGEST = 40.0  # s of a tow that are used
_LEAD_IN = 1.0  # s
_LAGS = np.concatenate((np.arange(0, 0.4, 0.02), np.geomspace(0.4, 1.5, 15)))  # s
_LIKE_A_HULL = 0.15  # the share of c v in the friction line
_BUMPS = 9  # of which the drag's curve is made
_SMOOTHED = 1.8  # s, which keeps the ringing out of that curve


class Law(NamedTuple):
    """The estimator's result for the tow."""

    mass: float
    b: float
    c: float
    top_speed: float
    sign: float
    zero: float
    humped: bool = False


def identify(law: Law, commands: Floats, samples: Floats, return_time: float) -> Plant | None:
    """`commands` has rows of time and speed, and `samples` of time, force as read, and speed.

    A command's time is the end of its tick. Both begin at rest, and are on one clock. None if the
    samples do not follow the commands.
    """
    moving = np.flatnonzero(commands[1])
    samples = samples[:, np.isfinite(samples).all(axis=0)]
    if not len(moving) or samples.shape[1] < 2:
        return None
    start, way = commands[0, moving[0]], math.copysign(1, commands[1, moving[0]])
    edges = np.arange(start - _LEAD_IN, min(samples[0, -1], start + LONGEST), FRAME)
    if len(edges) * FRAME < 3 * _LEAD_IN:
        return None
    command = way * _means(edges, commands[0], commands[1])
    force = way * law.sign * (_means(edges, samples[0], samples[1]) - law.zero)
    gain, dead_time, lag, speed = _drive(command, way * _means(edges, samples[0], samples[2]))
    top = law.top_speed
    drag = (law.b * top + law.c) * top
    if not (0.5 < gain < 2 and drag > 0):
        return None
    # A law that a hump has bent may fall, or be negative at first. Its top is what it knows best.
    linear = min(max(law.c * top / drag, 0.0), _LIKE_A_HULL if law.humped else 1.0)
    b, c = (1 - linear) * drag / top**2, linear * drag / top
    by_law = law.mass * np.gradient(speed, FRAME) + (b * np.abs(speed) + c) * speed
    # On a steep ramp the ringing would pass for a hump, so a first guess takes it out.
    gauge = fit_gauge(_rigid_force(speed, fit_gauge(by_law, force).undo(force)), force)
    swing = float(np.std(force - by_law))
    return Plant(law.mass, b, c, top, law.sign, gain, dead_time, lag, return_time, swing, *gauge)


def _means(edges: Floats, time: Floats, values: Floats) -> Floats:
    """Between each two edges, of the line through the values. It is level beyond them."""
    time = np.concatenate(([min(edges[0], time[0]) - 1], time, [max(edges[-1], time[-1]) + 1]))
    values = np.concatenate((values[:1], values, values[-1:]))
    fine = np.union1d(time, edges)
    line = np.interp(fine, time, values)
    area = np.concatenate(([0.0], np.cumsum(np.diff(fine) * (line[1:] + line[:-1]) / 2)))
    return np.diff(np.interp(edges, fine, area)) / FRAME


def _drive(command: Floats, speed: Floats) -> tuple[float, float, float, Floats]:
    """The gain, dead time and lag that fit best, and the speed that they give."""
    count = len(command)
    # Mirrored, the record ends at rest, wherever it was cut.
    spectrum = np.fft.rfft(np.concatenate((command, command[::-1])))
    s = 2j * np.pi * np.fft.rfftfreq(2 * count, FRAME)

    def fit(lag: float, total: float, rounds: int) -> tuple[float, float, float, Floats]:
        """Least absolute errors, since a real speed signal stutters near rest."""
        weights = np.ones(count)
        for _ in range(rounds):
            shape = np.fft.irfft(spectrum * np.exp((lag - total) * s) / (1 + lag * s))[:count]
            terms = np.array((shape, -np.gradient(shape, FRAME)))
            weighted = terms * weights
            gain, later = np.linalg.lstsq(weighted @ terms.T, weighted @ speed, rcond=None)[0]
            misses = np.abs(speed - (gain, later) @ terms)
            weights = 1 / np.maximum(misses, 2 * np.mean(misses) + 1e-9) ** 2
            total += min(max(later / max(gain, 0.1), -1.0), 1.0)
        return float(np.minimum(misses, 4 * np.mean(misses)).sum()), gain, total, gain * shape

    total = fit(0.0, 0.0, 8)[2]
    fits = [(*fit(lag, total, 2), lag) for lag in _LAGS.tolist() if lag <= max(total, 0) + 0.01]
    _, gain, total, modelled, lag = min(fits, key=lambda each: each[0])
    return float(gain), float(total - lag), lag, modelled


def _rigid_force(speed: Floats, force: Floats) -> Floats:
    """What a rigid gauge would have read. The drag's curve is free, or a hump passes for lag."""
    share = np.clip(speed / speed.max(), 0, 1)
    bumps = np.exp(-(((share - np.linspace(0, 1, _BUMPS)[:, None]) * (_BUMPS - 1) / 1.3) ** 2))
    gaining = np.gradient(speed, FRAME)
    jerk = np.gradient(gaining, FRAME)
    terms = np.vstack((share * bumps, gaining, jerk, np.gradient(jerk, FRAME)))
    window = np.hanning(round(_SMOOTHED / FRAME))
    smooth = np.array([np.convolve(row, window, "valid") for row in (*terms, force)])
    sizes = np.linalg.lstsq(smooth[:-1].T, smooth[-1], rcond=None)[0]
    return np.asarray(sizes[:-2] @ terms[:-2])
