"""What a user must be told about an estimate."""

import math
from collections.abc import Sequence

from towtank.estimate.logbook import counted
from towtank.estimate.result import Direction, Estimate, Interval, Steady, TowResult

MISSING = 0.55
"""Seconds of samples that a good tow may lack."""
_DISAGREEMENT = 0.1
_HEAVY = 0.6  # times the weighed mass
NO_MOTION = "There is no estimate, because the carriage did not move."
NO_ESTIMATE = (
    "There is no estimate. That takes a change of speed whose force stands clear of the noise."
)
TOWS_DISAGREE = (
    "The tows disagree by more than their intervals allow, so the combined intervals are widened."
)
RETURN = "return"
"""The label of a trip that is made only to get to the start."""


def about_all(tows: Sequence[TowResult], direction: Direction | None) -> list[str]:
    """Each counted tow's own warnings, and why there is no estimate or may be the wrong one."""
    if not tows:
        return [NO_MOTION]
    ours = counted(tows, direction)
    named = len(tows) > 1
    found = [f"{tow.title}: " * named + text for tow in ours for text in tow.warnings]
    others = [tow for tow in tows if tow.direction != direction and not (tow.struck or tow.nudge)]
    if not ours:
        cause = f"no tow goes {direction}" if others else "every tow is struck out"
        return [f"There is no result, because {cause}."]
    if not any(tow.estimate for tow in ours):
        found.append(NO_ESTIMATE)
    others = [tow for tow in others if tow.label != RETURN]
    if (
        direction
        and others
        and max(t.top_speed for t in others) > 1.1 * max(t.top_speed for t in ours)
    ):
        found.append(
            f"The results are for the tows {direction}, though the fastest went "
            f"{others[0].direction}. For that way, give --direction {others[0].direction}."
        )
    return found


def about_the_law(estimate: Estimate | None) -> list[str]:
    if estimate is None:
        return []
    return about_the_mass(estimate.total_mass, estimate.added_mass) + negative_c(estimate)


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


def about_the_mass(total: Interval | None, added: Interval | None) -> list[str]:
    if total is None or added is None:
        return []
    if added.value < 0:
        return [
            f"The added mass is negative ({added.value:.3g} kg). Check the weighed mass and the "
            "calibration of force and speed."
        ]
    weighed = total.value - added.value
    if added.low > _HEAVY * weighed:
        return [
            f"The added mass ({added.value:.3g} kg) is {added.value / weighed:.1f} times the "
            "weighed mass, where a ship's is 0.02 to 0.3 times. Check the weighed mass, the units, "
            "and what else hangs on the gauge."
        ]
    return []


def unsteady_plateaus(steady: list[Steady]) -> list[str]:
    return [
        f"The force is not steady on the plateau at {point.speed:.3g} m/s: it moves by "
        f"{point.wander:.3g} N. The steady value is from {point.start:.0f} s on. Something "
        "other than the speed is changing the drag."
        for point in steady
        if point.wander
    ]


def ramp_against_plateau(
    ramp: Estimate | None, steady: list[Steady], *, allowed_for: bool = False
) -> list[str]:
    """Warn where the two differ by over a tenth, and by more than their noise explains."""
    if ramp is None:
        return []
    found = []
    for point in steady:
        if abs(point.speed) > 1.05 * ramp.top_speed:
            continue
        expected = ramp.resistance(point.speed)
        noise = 1.5 * math.hypot(expected.half_width, 2 * point.error)  # a 99.7 % bound
        if abs(expected.value - point.force) > max(noise, _DISAGREEMENT * abs(point.force)):
            found.append(
                f"The plateau disagrees with the ramp: at {point.speed:.3g} m/s the ramp gives "
                f"{expected.value:.3g} N and the plateau {point.force:.3g} N."
                + " The ramp's interval allows for such a lag in the flow."
                * allowed_for
            )
    return found


NOT_ZEROED = "The force is not zeroed, because there is no calm rest before or after the tow."
ZERO_FROM_RAMPS = (
    "The zero comes from the fit of the ramps, because the carriage is not still for long enough. "
    "Record a few seconds of rest before a tow."
)


def poor_zero(half_width: float) -> str:
    return (
        f"The zero is known only to ±{half_width:.2g} N. Record a longer rest before a tow, in "
        "calm water."
    )


def stale_zero(reading: float) -> str:
    return (
        f"The force reads {reading:.2g} N at rest before the tow. With `auto_zero` off, that is "
        "not taken off the result. Zero before each tow."
    )


def drifted(total: float, moved: float, share: float) -> str:
    return (
        f"The zero drifted by {total:.2g} N over the tow. Taking the drift to be even in time "
        f"moved the resistance by {moved:+.2g} N ({share:+.1%})."
    )


def shifted(by: float) -> str:
    return (
        f"The force at rest is {by:+.2g} N different after the tow, though the plateau is level. "
        "The water may still be moving, or the model was touched. The zero is that before the tow."
    )


def law_misses(point: Steady, law: float) -> str:
    way = math.copysign(1, point.speed)
    return (
        f"The law misses the plateau at {abs(point.speed):.3g} m/s: it gives {way * law:.3g} N "
        f"where the mean is {way * point.force:.3g} N. Its intervals are widened to hold the mean."
    )


def law_departs(speed: float, by: float) -> str:
    return (
        f"The law does not hold over the whole range: near {speed:.2g} m/s the ramps show "
        f"{abs(by):.2g} N {'more' if by > 0 else 'less'} than b v² + c v. The intervals are "
        "widened. For a hull with a hump, tow at several speeds and use `campaign --law table`."
    )


def model_changed(before: float, now: float) -> str:
    return (
        f"The total mass is {now:.4g} kg, and was {before:.4g} kg in the earlier tows. The ballast "
        "or the model has changed, so what they showed is dropped."
    )


def missing(seconds: float) -> list[str]:
    return [f"{seconds:.1f} s of samples are missing."] if seconds > MISSING else []
