"""Whether a tow is good enough for its row to be done."""

import math
from collections.abc import Sequence
from typing import Any

from towtank.estimate.result import Interval, Steady, TowResult
from towtank.estimate.warnings import RETURN

_DRIVEN, _BY_HAND = (0.03, 0.005), (0.05, 0.01)  # a plateau's miss: of its speed, and in m/s
_SAME_MASS = 0.1
_REPEATS = 0.02  # of the force, within which two tows agree however quiet they are


def plateau_at(tow: TowResult, speed: float, *, driven: bool) -> Steady | None:
    share, least = _DRIVEN if driven else _BY_HAND
    point = min(tow.steady, key=lambda each: abs(each.speed - speed), default=None)
    return point if point and abs(point.speed - speed) <= max(share * abs(speed), least) else None


def doubts_of(tow: TowResult, speed: float, tows: Sequence[TowResult]) -> list[str]:
    """What a hump would explain is no fault, once another of the `tows` has had the same force."""
    point = plateau_at(tow, speed, driven=False)
    others = (plateau_at(each, speed, driven=False) for each in tows if each.number != tow.number)
    if point and any(other and _agree(point, other) for other in others):
        return [doubt for doubt in tow.doubts() if doubt not in tow.hump_doubts()]
    return tow.doubts()


def _agree(one: Steady, other: Steady) -> bool:
    apart = one.force - other.force * (one.speed / other.speed) ** 2
    return abs(apart) <= max(3 * math.hypot(one.error, other.error), _REPEATS * abs(one.force))


def faults_of(
    tow: TowResult | None, speed: float, tows: Sequence[TowResult], *, brief: bool = False
) -> list[str]:
    """Of a tow that the service drove, among the day's `tows`. A `brief` one needs no plateau."""
    if tow is None:
        return ["The instruments show no tow."]
    if doubts := doubts_of(tow, speed, tows):
        return doubts
    if brief and tow.estimate and not tow.steady:
        top, (share, least) = abs(tow.estimate.top_speed), _BY_HAND
        if abs(top - abs(speed)) > max(share * abs(speed), least):
            return [f"It reached {top:.3g} m/s, and not {abs(speed):g}."]
        return _mass_doubts(tow, tows)
    if not tow.steady:
        return ["It has no steady plateau. Lengthen its `hold`."]
    if plateau_at(tow, speed, driven=True) is None:
        return [f"Its plateau is at {tow.steady[0].speed:.3g} m/s, and not {speed:g}."]
    return _mass_doubts(tow, tows)


def _mass_doubts(tow: TowResult, tows: Sequence[TowResult]) -> list[str]:
    """A new mass is believed once it has shown twice running, as after a change of ballast."""
    earlier = [
        (each.estimate.total_mass, each.struck)
        for each in tows
        if each.number < tow.number and each.direction == tow.direction and each.label != RETURN
        if each.estimate and each.steady
    ]
    good = [mass for mass, struck in earlier if not struck]
    if not good or tow.estimate is None:
        return []
    mass = tow.estimate.total_mass
    if any(_is_same(mass, other) for other in (good[-1], earlier[-1][0])):
        return []
    return [f"Its total mass is {mass.value:.4g} kg, and was {good[-1].value:.4g} kg before."]


def _is_same(one: Interval, other: Interval) -> bool:
    spread = 2 * math.hypot(one.half_width, other.half_width)
    return abs(one.value - other.value) <= max(spread, _SAME_MASS * other.value)


def result_of(tow: TowResult, point: Steady) -> dict[str, Any]:
    mass = tow.estimate and tow.estimate.total_mass.value
    return {"speed": point.speed, "force": point.force, "error": point.error, "total_mass": mass}
