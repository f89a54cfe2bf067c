"""Whether a tow is good enough for its row to be done."""

import math
from collections.abc import Sequence
from typing import Any

from towtank.estimate.result import Steady, TowResult

_DRIVEN, _BY_HAND = (
    (0.03, 0.005),
    (0.05, 0.01),
)  # of the speed, and m/s, by which a plateau may miss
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


def faults_of(tow: TowResult | None, speed: float, tows: Sequence[TowResult]) -> list[str]:
    """Of a tow that the service drove, among the day's `tows`."""
    if tow is None:
        return ["The instruments show no tow."]
    if doubts := doubts_of(tow, speed, tows):
        return doubts
    if not tow.steady:
        return ["It has no steady plateau. Lengthen its `hold`."]
    if plateau_at(tow, speed, driven=True) is None:
        return [f"Its plateau is at {tow.steady[0].speed:.3g} m/s, and not {speed:g}."]
    return []


def result_of(tow: TowResult, point: Steady) -> dict[str, Any]:
    mass = tow.estimate and tow.estimate.total_mass.value
    return {"speed": point.speed, "force": point.force, "error": point.error, "total_mass": mass}
