"""The governor's loop as a transfer function: its poles, margins and ultimate point."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from towtank.config.loop import Gains
from towtank.config.propulsion import Propeller
from towtank.config.rig import Rig
from towtank.config.vessel import Vessel
from towtank.hydro.propeller import OpenWater
from towtank.hydro.resistance import resistance_law
from towtank.hydro.water import fluid
from towtank.sim.vessel.engines import Shaft
from towtank.sim.vessel.hull_source import sized


@dataclass(frozen=True)
class Transfer:
    numerator: Polynomial
    denominator: Polynomial

    @classmethod
    def of(cls, numerator: list[float], denominator: list[float]) -> "Transfer":
        """From coefficients of s, highest first."""
        return cls(Polynomial(numerator[::-1]).trim(), Polynomial(denominator[::-1]).trim())

    def __mul__(self, other: "Transfer") -> "Transfer":
        return Transfer(self.numerator * other.numerator, self.denominator * other.denominator)

    def at(self, omega: float) -> complex:
        return complex(self.numerator(1j * omega) / self.denominator(1j * omega))

    def closed_poles(self) -> np.ndarray:
        return np.asarray((self.numerator + self.denominator).roots())

    def _on_axis(self) -> tuple[Polynomial, Polynomial]:
        """Numerator and denominator as polynomials in ω, where s = jω."""
        top, bottom = (
            Polynomial(part.coef.astype(complex) * 1j ** np.arange(len(part.coef)))
            for part in (self.numerator, self.denominator)
        )
        return top, bottom

    def phase_crossings(self) -> list[float]:
        """The frequencies at which the response is real and negative."""
        top, bottom = self._on_axis()
        found = _positive_roots((top * Polynomial(bottom.coef.conj())).coef.imag)
        return [omega for omega in found if self.at(omega).real < 0]

    def gain_crossings(self) -> list[float]:
        top, bottom = (part * Polynomial(part.coef.conj()) for part in self._on_axis())
        return _positive_roots((top - bottom).coef.real)


def _positive_roots(coefficients: np.ndarray) -> list[float]:
    roots = Polynomial(coefficients).trim().roots().astype(complex)
    return sorted(float(r.real) for r in roots if r.real > 1e-9 and abs(r.imag) < 1e-7 * abs(r))


def pid(gains: Gains) -> Transfer:
    n, kp, ki, kd = gains.derivative_filter, gains.kp, gains.ki, gains.kd
    if not ki:
        return Transfer.of([kp + kd * n, kp * n], [1, n])
    return Transfer.of([kp + kd * n, kp * n + ki, ki * n], [1, n, 0])


def governed_plant(rig: Rig) -> Transfer | None:
    """From the command to the measured shaft speed. None if the governor holds something else."""
    vessel, governor = rig.vessel, rig.governor
    if vessel is None or vessel.propeller is None or governor.actuator != vessel.engine.actuator:
        return None
    if governor.measure not in ("shaft_speed", "shaft_speed_measured") or vessel.measured:
        return None
    actuator, engine = rig.all_actuators[governor.actuator], vessel.engine
    plant = Transfer.of([1], [actuator.lag, 1])
    if actuator.kind == "integrating":
        plant *= Transfer.of([1], [1, 0])
    if engine.kind == "transfer-function":
        plant *= Transfer.of(engine.numerator, engine.denominator)
    else:
        plant *= _shaft(sized(vessel), vessel.propeller, abs(governor.setpoint))
    lag = vessel.sensor_lag if governor.measure == "shaft_speed_measured" else 0.0
    return plant * Transfer.of([1], [lag, 1])


def _shaft(vessel: Vessel, propeller: Propeller, shaft_speed: float) -> Transfer:
    """Linear about steady running at the set point. The hull is too slow to take part."""
    engine, law = vessel.engine, resistance_law(vessel)
    assert engine.inertia
    assert engine.rated_speed
    n = shaft_speed or engine.rated_speed / 2
    water = OpenWater(propeller, fluid(vessel.water).density)
    push, inflow = propeller.count * (1 - propeller.thrust_deduction), 1 - propeller.wake
    fastest = 2 * water.last_advance * n * propeller.diameter / inflow
    speed = brentq(lambda v: push * water.loads(inflow * v, n)[0] - law(v), 0, fastest)
    shaft, nudge = Shaft(engine, 1.0), 1e-4 * n

    def load(at: float) -> float:
        return water.loads(inflow * speed, at)[1]

    full = shaft.torque(1.0, n)
    setting = min(1.0, load(n) / full) if full > 0 else 1.0
    droop = load(n + nudge) - load(n) - shaft.torque(setting, n + nudge) + shaft.torque(setting, n)
    rotor = Transfer.of([full / engine.full], [math.tau * engine.inertia, droop / nudge])
    return rotor * Transfer.of([1], [engine.lag, 1])


def instability(plant: Transfer, gains: Gains, rate: float) -> list[str]:
    """A warning if the loop is unstable, with the half tick for which a command is held."""
    delay = Transfer.of([-0.25 / rate, 1], [0.25 / rate, 1])
    growth = float((pid(gains) * plant * delay).closed_poles().real.max())
    if growth <= 1e-9:
        return []
    return [
        f"The governor's loop is unstable: it has a pole at +{growth:.2g}/s. Only the actuator's "
        "limits bound it. `towtank tune` suggests gains."
    ]


def stability_warnings(rig: Rig, pace: float = 1.0) -> list[str]:
    """`pace` is the ship's seconds for each of the loop's."""
    plant = governed_plant(rig) if rig.governor.source == "builtin" else None
    return [] if plant is None else instability(plant, rig.governor, rig.loop.rate / pace)
