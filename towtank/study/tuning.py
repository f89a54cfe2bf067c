"""Gains for the governor by two classic rules."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.study.linear import Transfer, governed_plant, instability, pid

Rule = Literal["ziegler-nichols", "chr"]


@dataclass(frozen=True)
class Tuning:
    kp: float
    ki: float
    kd: float
    ultimate_gain: float | None
    ultimate_period: float | None
    gain_margin: float | None
    """The factor on the gains that makes the loop unstable. None if none does."""
    phase_margin: float | None
    """Degrees."""
    stable: bool
    warnings: list[str]


def tune(rig: Rig, rule: Rule) -> Tuning:
    plant = governed_plant(rig)
    if plant is None:
        raise InputError(
            f"The rig `{rig.name}` has no governor on the computed shaft speed of a vessel with "
            "a propeller, so there is nothing to tune."
        )
    gain = period = None
    if crossings := plant.phase_crossings():
        gain, period = 1 / abs(plant.at(crossings[0])), math.tau / crossings[0]
    if rule == "chr":
        kp, integral_time, derivative_time = _chien_hrones_reswick(plant)
    elif gain and period:
        kp, integral_time, derivative_time = 0.6 * gain, period / 2, period / 8
    else:
        raise InputError(
            "No proportional gain makes this plant oscillate, so it has no ultimate point. Try "
            "--method chr, or give the sensor's or the actuator's lag."
        )
    ki, kd = kp / integral_time, kp * derivative_time
    gains = rig.governor.model_copy(update={"kp": kp, "ki": ki, "kd": kd})
    loop = pid(gains) * plant
    factors = [1 / abs(loop.at(omega)) for omega in loop.phase_crossings()]
    phases = [math.degrees(cmath.phase(-loop.at(omega))) for omega in loop.gain_crossings()]
    unstable = bool(instability(plant, gains, rig.loop.rate / rig.ship_pace))
    return Tuning(
        kp,
        ki,
        kd,
        gain,
        period,
        gain_margin=min(factors, key=lambda factor: abs(math.log(factor)), default=None),
        phase_margin=min(phases, key=abs, default=None),
        stable=not unstable,
        warnings=["This rule's gains make this loop unstable. Do not use them."] * unstable,
    )


def _chien_hrones_reswick(plant: Transfer) -> tuple[float, float, float]:
    """The rule without overshoot, from the tangent at the step response's steepest point."""
    poles = plant.denominator.roots().astype(complex)
    lags = [-1 / pole.real for pole in poles if pole.real < -1e-12]
    integrators = len(poles) - len(lags)
    if not lags or integrators > 1 or (integrators and plant.denominator.coef[0]):
        raise InputError("The step-response rule needs a stable plant with at least two lags.")
    time = np.linspace(0, (12 if integrators else 3) * sum(lags), 20_001)
    response = signal.step((plant.numerator.coef[::-1], plant.denominator.coef[::-1]), T=time)[1]
    slopes = np.gradient(response, time)
    at = int(np.argmax(slopes))
    dead_time = float(time[at] - response[at] / slopes[at])
    if dead_time < 2 * time[1]:
        raise InputError("The step response starts at its steepest, so the rule has no dead time.")
    reach = float(slopes[at]) * dead_time
    if integrators:  # it has no rise time, so the rule for load disturbances serves
        return 0.95 / reach, 2.4 * dead_time, 0.42 * dead_time
    return 0.6 / reach, plant.at(0.0).real / float(slopes[at]), 0.5 * dead_time
