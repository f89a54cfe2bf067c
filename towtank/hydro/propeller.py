"""A propeller's thrust and torque at any speed of advance and of rotation."""

import math
from collections.abc import Callable

import numpy as np

from towtank.config.propulsion import Propeller
from towtank.hydro import wageningen

_STEPS = 1440  # of the table round the four quadrants
_FADE = math.radians(15)
_TIP = 0.7 * math.pi


class OpenWater:
    """The propeller's own curves from J = 0 to zero thrust, and the B4-70's beyond them.

    The B4-70's four-quadrant curves are stretched in β to share the angle of zero thrust, and
    scaled to share the bollard pull, so thrust and torque are continuous everywhere. For any other
    propeller they are an estimate.
    """

    def __init__(self, propeller: Propeller, density: float) -> None:
        self._diameter = propeller.diameter
        self._density = density
        self.coefficients: Callable[[float], tuple[float, float]]
        """K_T and K_Q at an advance ratio between 0 and `last_advance`."""
        if propeller.open_water is None:
            self.coefficients, zero_thrust = _series(propeller)
            self.last_advance = zero_thrust
        else:
            self.coefficients, zero_thrust = _measured(propeller.open_water)
            self.last_advance = min(zero_thrust, propeller.open_water[-1][0])
        self._last_angle = math.atan2(self.last_advance, _TIP)
        self._beyond = self._tabulate(math.atan2(zero_thrust, _TIP), propeller.area_ratio)

    def loads(self, advance_speed: float, shaft_speed: float) -> tuple[float, float]:
        """Thrust in N and torque in N m, at m/s and rev/s."""
        diameter = self._diameter
        if 0 <= advance_speed < self.last_advance * shaft_speed * diameter:
            thrust, torque = self.coefficients(advance_speed / (shaft_speed * diameter))
            unit = self._density * shaft_speed * shaft_speed * diameter**4
            return thrust * unit, torque * unit * diameter
        blade_speed = _TIP * shaft_speed * diameter
        angle = math.atan2(advance_speed, blade_speed) % math.tau
        place = max(0.0, angle - self._last_angle) / (math.tau - self._last_angle) * _STEPS
        row = min(int(place), _STEPS - 1)
        (t0, q0), (t1, q1), share = self._beyond[row], self._beyond[row + 1], place - row
        squared = advance_speed * advance_speed + blade_speed * blade_speed
        unit = self._density * squared * math.pi * diameter * diameter / 8
        return (t0 + share * (t1 - t0)) * unit, (q0 + share * (q1 - q0)) * unit * diameter

    def shaft_speed_for(self, advance_speed: float, thrust: float) -> float:
        """The shaft speed that gives a thrust. Where several do, the one nearest free running."""
        diameter = self._diameter
        low = high = max(advance_speed, 0.0) / (self.last_advance * diameter)
        reach = (
            0.05 * abs(advance_speed) / diameter
            + 0.2 * math.sqrt(abs(thrust) / self._density) / diameter**2
            + 1e-9
        )
        while self.loads(advance_speed, high)[0] < thrust:
            low, high = high, high + reach
        while self.loads(advance_speed, low)[0] > thrust:
            low, high = low - reach, low
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self.loads(advance_speed, middle)[0] < thrust else (low, middle)
            )
        return (low + high) / 2

    def _starred(self, advance: float) -> list[float]:
        return [8 * k / (math.pi * (advance**2 + _TIP**2)) for k in self.coefficients(advance)]

    def _tabulate(self, zero_angle: float, area_ratio: float) -> list[list[float]]:
        first = np.linspace(0, math.pi / 4, 901)
        their_zero = float(np.interp(0, -wageningen.four_quadrant(first)[0], first))

        def quarters(zero: float) -> list[float]:
            half = (0, zero, math.pi / 2)
            return [*half, *(math.pi + angle for angle in half), math.tau]

        angles = np.linspace(self._last_angle, math.tau, _STEPS + 1)
        warped = np.interp(angles, quarters(zero_angle), quarters(their_zero))
        table = np.transpose(wageningen.four_quadrant(warped))
        bollard = self._starred(0.0) / table[-1]
        locked = area_ratio / wageningen.FOUR_QUADRANT_AREA_RATIO  # drag goes with blade area
        table *= bollard + np.outer(np.sin(warped) ** 2, locked - bollard)
        fade = np.clip(1 - (angles - self._last_angle) / _FADE, 0, 1)
        table += np.outer(fade, self._starred(self.last_advance) - table[0])
        return list(table.tolist())


def _series(propeller: Propeller) -> tuple[Callable[[float], tuple[float, float]], float]:
    thrust, torque = wageningen.cubics(
        propeller.blades, propeller.area_ratio, propeller.pitch_ratio, propeller.reynolds
    )
    if propeller.thrust_polynomial is not None:
        thrust = [*propeller.thrust_polynomial, 0.0, 0.0][:4]
    (t0, t1, t2, t3), (q0, q1, q2, q3) = thrust, torque

    def coefficients(j: float) -> tuple[float, float]:
        return t0 + j * (t1 + j * (t2 + j * t3)), q0 + j * (q1 + j * (q2 + j * q3))

    roots = np.roots(thrust[::-1])
    return coefficients, float(min(r.real for r in roots if r.real > 0 and abs(r.imag) < 1e-9))


def _measured(
    rows: list[tuple[float, float, float]],
) -> tuple[Callable[[float], tuple[float, float]], float]:
    advance, thrust, torque = np.transpose(rows)

    def coefficients(j: float) -> tuple[float, float]:
        return float(np.interp(j, advance, thrust)), float(np.interp(j, advance, torque))

    last = int(np.argmax(thrust <= 0)) or len(rows) - 1
    slope = (thrust[last] - thrust[last - 1]) / (advance[last] - advance[last - 1])
    zero_thrust = advance[last] - thrust[last] / slope if slope < 0 else 2 * advance[last]
    return coefficients, float(zero_thrust)
