"""Verdicts on the signals of a finished scenario."""

import math
from dataclasses import dataclass

import numpy as np

from towtank.common.arrays import Block, Floats, rows
from towtank.config.scenario import Check

Trips = list[tuple[float, str]]


@dataclass(frozen=True)
class Verdict:
    name: str
    passed: bool
    measured: float | None
    message: str


def checked_signal(check: Check) -> str:
    if check.kind in ("trip", "no-trip"):
        return "time"
    return check.signal or ("speed" if check.kind == "time-to-speed" else "shaft_speed")


def judge_all(checks: list[Check], signals: Block, trips: Trips, setpoint: str) -> list[Verdict]:
    """A scenario that says nothing of trips must not trip."""
    if not any(check.kind in ("trip", "no-trip") for check in checks):
        checks = [*checks, Check(kind="no-trip")]
    return [judge(check, signals, trips, setpoint) for check in checks]


def judge(check: Check, signals: Block, trips: Trips, setpoint: str) -> Verdict:
    """`setpoint` names the signal that gives the default target."""
    start, end = check.start, check.end or math.inf
    if check.kind in ("trip", "no-trip"):
        return _judge_trips(check, [trip for trip in trips if start <= trip[0] <= end])
    signal = checked_signal(check)
    name = check.name or f"{check.kind} of {signal}"
    # The tick at `end` already belongs to whatever begins then.
    span = rows(signals, (signals["time"] >= start - 1e-9) & (signals["time"] < end - 1e-9))
    time, values = span["time"] - start, span[signal]
    if not len(values) or not np.isfinite(values).all():
        return Verdict(name, False, None, "the signal is missing or not finite in this span")
    if check.kind == "bounds":
        low, high = float(values.min()), float(values.max())
        too_low = check.min is not None and low < check.min
        passed = not too_low and (check.max is None or high <= check.max)
        limits = " and ".join(
            f"{word} {bound:g}"
            for word, bound in (("at least", check.min), ("at most", check.max))
            if bound is not None
        )
        extreme = low if too_low or check.max is None else high
        return Verdict(name, passed, extreme, f"{low:.4g} to {high:.4g}; {limits}")
    target = float(span[setpoint][-1]) if check.target is None else check.target
    measured, unit = _measure(check, time, values, target)
    assert check.max is not None
    if measured is None:
        return Verdict(name, False, None, unit)
    limit = f"at most {check.max:g}{unit}"
    return Verdict(name, measured <= check.max, measured, f"{measured:.4g}{unit}; {limit}")


def _measure(check: Check, time: Floats, values: Floats, target: float) -> tuple[float | None, str]:
    """The figure and its unit, or None and the reason."""
    step, error = target - values[0], values - target
    if check.kind == "steady-error":
        return float(np.abs(error[-max(1, len(error) // 5) :]).max()), ""
    if check.kind == "time-to-speed":
        reached = np.flatnonzero(error * step >= 0)
        return (float(time[reached[0]]), " s") if len(reached) else (None, f"never {target:g}")
    if not step:
        return None, "there is no step: the signal starts at its target"
    if check.kind == "overshoot":
        return float(100 * max(0.0, (error / step).max())), " %"
    last_out = np.flatnonzero(np.abs(error) > check.band / 100 * abs(step)).max(initial=-1)
    if last_out == len(time) - 1:
        return None, f"it does not settle within {check.band:g} % of {target:g}"
    return float(time[last_out + 1]), " s"


def _judge_trips(check: Check, trips: Trips) -> Verdict:
    name = check.name or ("must trip" if check.kind == "trip" else "must not trip")
    if not trips:
        return Verdict(name, check.kind == "no-trip", None, "no trip in this span")
    time, reason = trips[0]
    in_time = check.max is None or time - check.start <= check.max
    passed = check.kind == "trip" and in_time and (check.reason or "") in reason
    return Verdict(name, passed, time, f"tripped at {time:.2f} s: {reason}")
