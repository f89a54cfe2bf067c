"""What a user must be told about an estimate."""

import math
from collections.abc import Sequence

from towtank.estimate.result import Estimate, Steady, TowResult

_DISAGREEMENT = 0.1
TOWS_DISAGREE = (
    "The tows disagree by more than their intervals allow, so the combined intervals are widened."
)


def about_all(tows: Sequence[TowResult], agree: bool = True) -> list[str]:
    if not tows:
        return ["There is no estimate, because the carriage did not move."]
    if not any(tow.estimate for tow in tows):
        return [
            "There is no estimate. That takes a change of speed whose force stands clear of the "
            "noise."
        ]
    return [] if agree else [TOWS_DISAGREE]


def negative_c(estimate: Estimate | None) -> list[str]:
    if estimate is None or estimate.c.value >= 0:
        return []
    b, c = estimate.b.value, estimate.c
    reach = f"below {-c.value / b:.3g} m/s" if b > 0 else "at every speed"
    doubt = " Its interval includes zero." if c.high >= 0 else ""
    return [
        f"c is negative ({c.value:.3g} N s/m), so the law gives a negative resistance {reach}. "
        f"Do not use it at low speed.{doubt}"
    ]


def negative_added_mass(estimate: Estimate | None) -> list[str]:
    if estimate is None or estimate.added_mass is None or estimate.added_mass.value >= 0:
        return []
    return [
        f"The added mass is negative ({estimate.added_mass.value:.3g} kg). Check the weighed "
        "mass and the calibration of force and speed."
    ]


def unsteady_plateaus(steady: list[Steady]) -> list[str]:
    return [
        f"The force is not steady on the plateau at {point.speed:.3g} m/s: it moves by "
        f"{point.wander:.3g} N. The steady value is from {point.start:.0f} s on. Something "
        "other than the speed is changing the drag."
        for point in steady
        if point.wander
    ]


def ramp_against_plateau(ramp: Estimate | None, steady: list[Steady]) -> list[str]:
    """Warn where the two differ by over a tenth, and by more than their noise explains."""
    if ramp is None:
        return []
    found = []
    for point in steady:
        if abs(point.speed) > 1.05 * ramp.top_speed:
            continue
        expected = ramp.resistance(point.speed)
        noise = 1.3 * math.hypot(expected.half_width, 2 * point.error)  # a 99 % bound
        if abs(expected.value - point.force) > max(noise, _DISAGREEMENT * abs(point.force)):
            found.append(
                f"The plateau disagrees with the ramp: at {point.speed:.3g} m/s the ramp gives "
                f"{expected.value:.3g} ± {expected.half_width:.2g} N and the plateau "
                f"{point.force:.3g} N."
            )
    return found
