"""The speed profile that pins b, c and mass down best within a tank's length."""

import itertools
from dataclasses import dataclass

import numpy as np

from towtank.common.errors import InputError

Profile = list[tuple[float, float]]
"""Seconds since moving off, and the speed then."""
SHORTEST_PLATEAU = 4.0  # s, enough for a steady point


@dataclass(frozen=True)
class TankLimits:
    length: float
    speed: float
    acceleration: float
    time: float
    rest: float
    """Seconds at rest before the tow and again after it, which give the zero."""


def _profile(levels: list[tuple[float, float]], acceleration: float) -> Profile:
    """From each speed and how long it is held."""
    rows, time, last = [], 0.0, 0.0
    for speed, held in [*levels, (0.0, 0.0)]:
        time += abs(speed - last) / acceleration
        rows += [(time, speed), (time + held, speed)] if held else [(time, speed)]
        time, last = time + held, speed
    return rows


def length_of(profile: Profile) -> float:
    time, speed = np.transpose([(0.0, 0.0), *profile])
    return float(np.trapezoid(speed, time))


def expected_errors(profile: Profile, noise: float, rest: float) -> np.ndarray:
    """Standard errors of b, c and mass under white force noise of `noise` N² s."""
    return np.asarray(np.sqrt(noise * np.diag(covariance_of(profile, rest))))


def covariance_of(profile: Profile, rest: float) -> np.ndarray:
    """Of b, c and mass, under white force noise of 1 N² s."""
    corners, speeds = np.transpose([(0.0, 0.0), *profile])
    edges = np.linspace(0, corners[-1], 1001)
    at, step = np.interp(edges, corners, speeds), edges[1]
    middle = (at[1:] + at[:-1]) / 2
    design = np.column_stack((middle**2, middle, np.diff(at) / step, np.ones(len(middle))))
    information = design.T @ design * step + np.diag((0, 0, 0, 2 * rest))
    return np.linalg.inv(information)[:3, :3]


def plain_profile(limits: TankLimits, acceleration: float) -> Profile:
    """One ramp, one plateau and one stop, as in the paper."""
    speed = min(limits.speed, float(np.sqrt(limits.length * acceleration)))
    return _profile([(speed, max(0.0, limits.length / speed - speed / acceleration))], acceleration)


def best_profile(limits: TankLimits) -> Profile:
    """A slow plateau parts b from c at little cost in length, and each dip adds to the mass.

    The least product of the three errors is sought among such profiles.
    """
    top, most = limits.speed, limits.acceleration
    if top**2 / most > limits.length:
        raise InputError(
            f"Reaching {top:g} m/s and stopping takes {top**2 / most:.3g} m at {most:g} m/s², and "
            f"the tank has {limits.length:g} m."
        )
    plain = plain_profile(limits, most)
    candidates = [plain] * (plain[-1][0] <= limits.time)
    grid = itertools.product(np.arange(0.2, 0.75, 0.05), np.linspace(0.1, 0.9, 17), range(5))
    for ratio, share, dips in grid:
        slow = float(ratio * top)
        ramps = _profile([(top, 0.0), *[(slow, 0.0), (top, 0.0)] * dips], most)
        length, time = limits.length - length_of(ramps), limits.time - ramps[-1][0]
        held = np.array((share * length / slow, (1 - share) * length / top))
        slowly, quickly = (held * min(1.0, time / max(held.sum(), 1e-9))).tolist()
        if length > 0 and min(slowly, quickly) >= SHORTEST_PLATEAU:
            levels = [(slow, slowly), (top, quickly), *[(slow, 0.0), (top, 0.0)] * dips]
            candidates.append(_profile(levels, most))
    if not candidates:
        raise InputError(f"No profile up to {top:g} m/s fits into {limits.time:g} s.")
    return min(candidates, key=lambda each: np.prod(expected_errors(each, 1.0, limits.rest)))
