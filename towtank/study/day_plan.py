"""A day's rows: which speeds, how often and in what order, and what they should give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.carriage import Carriage, Row
from towtank.config.rig import Rig
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.moves import Tow, tow_for
from towtank.study.campaign import PLENTY
from towtank.study.planning import SHORTEST_PLATEAU, TankLimits, covariance_of

_SLOWEST = np.linspace(0.3, 0.6, 7)  # of the top speed
_CLEAR = 10.0  # times the zero's half-width, for a force that the verdict will pass
_MOVING = 2.0  # times the speed that counts as rest
_MOST_SPEEDS = 8
_UNKNOWN_LAG = 0.5  # s, for a drive that the rig does not describe yet
_RAMP = 4.0  # s
_LONGEST_HOLD = 20.0  # s
_UNSTEADY = 2.0  # s at the start of a plateau, which give no steady point
_ZERO = 5.0  # s of rest on either side of a tow that can be counted on
_CALM = 4.0  # s of each that are clear of the ramps
_TAPER = 1.5  # the variance of a mean under Hann's window, over a plain mean's


@dataclass(frozen=True)
class Day:
    rows: list[Row]
    errors: Floats
    """Standard errors of b, c and mass, from the noise alone."""
    duration: float
    """s, with the returns and the least waits."""
    top_speed: float
    warnings: list[str]


def plan_day(rig: Rig, asked: TankLimits, tows: int, noise: float, law: Sequence[float]) -> Day:
    """Under white force noise of `noise` N² s, for a hull with about the b and c of `law`."""
    carriage, limits = _carriage(rig, asked)
    top, warnings = top_speed(rig, asked), []
    if top < asked.speed:
        warnings.append(
            f"At {asked.speed:g} m/s no steady plateau fits, with the room to stop. The programme "
            f"goes up to {top:g} m/s."
        )
    zero, forces = (
        2 * math.sqrt(noise * _TAPER / (2 * _CALM)),
        np.polyval([*law, 0], top * _SLOWEST),
    )
    clear = _SLOWEST[forces >= _CLEAR * zero]
    speeds = _speeds(tows, top, min(clear, default=_SLOWEST[-1]))
    if not len(clear):
        warnings.append(
            f"At {min(speeds):g} m/s the force may be small beside the zero's ±{zero:.2g} N, so "
            "that slow rows fail. Without --like, that is judged by the rig's `simulation`."
        )
    if min(speeds) < (least := _MOVING * rig.acquisition.rest_speed):
        raise InputError(
            f"The slowest tow would be at {min(speeds):g} m/s, and it takes {least:g} m/s to tell "
            "a tow from a rest. Allow more length or speed, or lower `acquisition.rest_speed`."
        )
    found = [tow for speed in speeds if (tow := _tow(limits, speed, asked))]
    assert len(found) == tows
    rows = [
        Row(**tow._asdict(), label=f"v{tow.speed:g}-{speeds[: k + 1].count(tow.speed)}")
        for k, tow in enumerate(found)
    ]
    moving = sum(tow.duration(limits) + limits.return_time(tow.length(limits)) for tow in found)
    duration = moving + tows * (max(carriage.settle, _ZERO) + _ZERO)
    return Day(rows, _errors(found, limits, noise), duration, top, warnings)


def _carriage(rig: Rig, asked: TankLimits) -> tuple[Carriage, Limits]:
    if rig.carriage is not None:
        return rig.carriage, replace(Limits.of(rig), travel=asked.length)
    likely = Carriage(
        travel=asked.length, max_speed=asked.speed, max_acceleration=asked.acceleration
    )
    limits = Limits.of(rig.model_copy(update={"carriage": likely}))
    return likely, replace(limits, lag=limits.lag + _UNKNOWN_LAG)


def top_speed(rig: Rig, asked: TankLimits) -> float:
    """The highest, up to that asked for, which leaves a steady point."""
    _, limits = _carriage(rig, asked)
    for speed in (asked.speed, *(_rounded_down(asked.speed * 0.99**k) for k in range(1, 700))):
        if _tow(limits, speed, asked):
            return speed
    raise InputError(
        f"No tow with a plateau of {SHORTEST_PLATEAU:g} s fits into {asked.length:g} m and "
        f"{asked.time:g} s."
    )


def _rounded_down(value: float) -> float:
    """To three digits."""
    places = 2 - math.floor(math.log10(value))
    return min(value, float(f"{math.floor(value * 10**places + 1e-9)}e{-places}"))


def _speeds(tows: int, top: float, slowest: float) -> list[float]:
    """The second half mirrors the first, so that a steady drift moves every speed's mean alike.

    Fast and slow take turns, so that no stretch of the day has only one end of the curve.
    """
    count = min((tows + 1) // 2, _MOST_SPEEDS)
    left = [top, *(_rounded_down(top * each) for each in np.linspace(1, slowest, count)[1:])]
    turns = [left.pop(-(k % 2)) for k in range(count)]
    half = [turns[k % count] for k in range((tows + 1) // 2)]
    return half + half[: tows // 2][::-1]


def _tow(limits: Limits, speed: float, asked: TankLimits) -> Tow | None:
    """The gentlest ramp that leaves a plateau, and then the longest plateau."""
    most, time = asked.acceleration, asked.time
    for steeper in (*(speed / _RAMP * 1.2**k for k in range(12)), most):
        bare = Tow(speed, _rounded_down(min(steeper, most)), 0.0)
        spare = (limits.usable - bare.room(limits) - 1e-6) / speed
        hold = math.floor(10 * min(spare, time - bare.duration(limits), _LONGEST_HOLD)) / 10
        if hold >= SHORTEST_PLATEAU:
            return tow_for(Row(speed=speed, acceleration=bare.acceleration, hold=hold), limits)
    return None


def _errors(tows: list[Tow], limits: Limits, noise: float) -> Floats:
    """As the campaign pools them: with enough speeds, the law rests on the plateaus alone."""
    whole = []
    for tow in tows:
        ramp = limits.ramp_time(tow.speed, tow.acceleration)
        profile = [(ramp, tow.speed), (ramp + tow.hold, tow.speed), (tow.duration(limits), 0.0)]
        whole.append(covariance_of(profile, _CALM / _TAPER))
    if len({tow.speed for tow in tows}) < PLENTY:
        information = np.linalg.inv(whole).sum(axis=0)[:2, :2]
    else:
        design = np.array([(tow.speed**2, tow.speed) for tow in tows])
        variances = _TAPER * np.array(
            [1 / (tow.hold - _UNSTEADY) + 1 / (2 * _CALM) for tow in tows]
        )
        information = design.T / variances @ design
    mass = 1 / sum(1 / each[2, 2] for each in whole)
    return np.asarray(np.sqrt(noise * np.append(np.diag(np.linalg.inv(information)), mass)))
