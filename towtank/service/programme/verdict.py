"""Whether a tow is good enough for its row to be done."""

from typing import Any

from towtank.estimate.result import Steady, TowResult

_DRIVEN, _BY_HAND = (
    (0.03, 0.005),
    (0.05, 0.01),
)  # of the speed, and m/s, by which a plateau may miss


def plateau_at(tow: TowResult, speed: float, *, driven: bool) -> Steady | None:
    share, least = _DRIVEN if driven else _BY_HAND
    point = min(tow.steady, key=lambda each: abs(each.speed - speed), default=None)
    return point if point and abs(point.speed - speed) <= max(share * abs(speed), least) else None


def faults_of(tow: TowResult | None, speed: float) -> list[str]:
    """Of a tow that the service drove."""
    if tow is None:
        return ["The instruments show no tow."]
    if doubts := tow.doubts():
        return doubts
    if not tow.steady:
        return ["It has no steady plateau. Lengthen its `hold`."]
    if plateau_at(tow, speed, driven=True) is None:
        return [f"Its plateau is at {tow.steady[0].speed:.3g} m/s, and not {speed:g}."]
    return []


def result_of(tow: TowResult, point: Steady) -> dict[str, Any]:
    mass = tow.estimate and tow.estimate.total_mass.value
    return {"speed": point.speed, "force": point.force, "error": point.error, "total_mass": mass}
