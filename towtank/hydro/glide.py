"""A hull that coasts: M dv/dt = -(b v² + c v), in closed form for any sign of c."""

import math
from dataclasses import dataclass

from towtank.common.errors import InputError


@dataclass(frozen=True)
class GlideEnd:
    time: float
    speed: float
    distance: float


def _over(function: float, argument: float) -> float:
    """f(x)/x for an f that is x near 0."""
    return function / argument if argument else 1.0


def glide(b: float, c: float, mass: float, speed: float, time: float) -> GlideEnd:
    """v = v0 exp(-c t/M) / (1 + b v0 g) and s = (M/b) ln(1 + b v0 g), g = (1 - exp(-c t/M))/c."""
    decay = c * time / mass
    # For a negative c, g overflows long before the speed stops making sense: divide it out.
    shrunk = time / mass * _over(-math.expm1(-abs(decay)), abs(decay))
    growth = b * speed * shrunk
    below = growth + (1.0 if c >= 0 else math.exp(decay))
    if below <= 0 or (decay < -700 and not b):
        raise InputError("This law has no resistance at this speed: the glide runs away.")
    if c >= 0:
        end = speed * math.exp(-decay) / below
        return GlideEnd(time, end, mass * speed * shrunk * _over(math.log1p(growth), growth))
    if decay < -30 and b:
        return GlideEnd(time, speed / below, mass / b * (math.log(below) - decay))
    g = shrunk * math.exp(-decay)
    distance = mass * speed * g * _over(math.log1p(b * speed * g), b * speed * g)
    return GlideEnd(time, speed / below, distance)


def glide_to(b: float, c: float, mass: float, speed: float, end_speed: float) -> GlideEnd:
    if not 0 < end_speed <= speed:
        raise InputError(f"A glide from {speed:g} m/s never reaches {end_speed:g} m/s.")
    if min(b * end_speed + c, b * speed + c) <= 0:
        level = f": it levels off at {-c / b:.3g} m/s" if b > 0 else ""
        raise InputError(f"By this law the glide never slows to {end_speed:g} m/s{level}.")
    reach = (speed - end_speed) / (end_speed * (b * speed + c))
    return glide(b, c, mass, speed, mass * reach * _over(math.log1p(c * reach), c * reach))
