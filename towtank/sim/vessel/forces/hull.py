"""Resistance, and the hull's forces in a turn by the MMG standard method."""

import math
from collections.abc import Callable
from typing import Protocol

from towtank.hydro import empirical
from towtank.sim.vessel.rigid_body import Load, State, Vertical
from towtank.sim.vessel.ship_data import ShipData

_TIGHTEST = 1.5  # r L/U. Tighter turns are scaled from it, as the polynomials do not reach them
_FULLNESS_RANGE = (0.8, 1.0)


class Wetted(Protocol):
    wetted_ratio: float


class Upright:
    wetted_ratio = 1.0


class Drag:
    """Resistance alone, for a vessel that does not turn."""

    def __init__(self, resistance: Callable[[float], float], wetted: Wetted) -> None:
        self._resistance, self._wetted = resistance, wetted

    def __call__(self, state: State, vertical: Vertical) -> Load:
        return -self._wetted.wetted_ratio * self._resistance(state.u), 0.0, 0.0, 0.0, 0.0, 0.0


class TurningHull:
    """Yasukawa and Yoshimura 2015, with the resistance from the vessel's own law."""

    def __init__(
        self,
        ship: ShipData,
        resistance: Callable[[float], float],
        wetted: Wetted,
        munk: tuple[float, float, float],
    ) -> None:
        """The derivatives hold the Munk moments, so the rigid body's are taken out again.

        `munk` has their factors on v w, u w and u v: differences of the added masses.
        """
        given, hull = ship.vessel.manoeuvring, ship.vessel.hull
        self._resistance, self._wetted, self._munk = resistance, wetted, munk
        self._length, draught = ship.length, (hull and hull.draught) or ship.rest.draught
        self._pressure, self._depth = 0.5 * ship.density * ship.length * draught, draught / 2
        y, n = empirical.hull_derivatives(ship.rest)
        self.warnings: list[str] = []
        if ship.vessel.damping.method == "kostukov":
            n[1] = empirical.kostukov_yaw_damping(ship.rest, ship.lateral_area)
            fullness = ship.lateral_area / (ship.rest.length * ship.rest.draught)
            if fullness < _FULLNESS_RANGE[0]:
                self.warnings.append(
                    "Kostukov's yaw damping is a fit for full profiles, and this fills "
                    f"{fullness:.2f}."
                )
        self._terms = (given.x, given.y or y, given.n or n)
        # Estimates are taken about the centre of buoyancy, which follows a full stern aft.
        self._centre = 0.0 if given.y or given.n else ship.rest.centre_of_buoyancy[0]

    def __call__(self, state: State, vertical: Vertical) -> Load:
        u, sway, swing = state.u, state.v + self._centre * state.r, state.r * self._length
        speed = max(math.hypot(u, sway), abs(swing) / _TIGHTEST, 1e-9)
        v, r = sway / speed, swing / speed
        vv, rr, ratio = v * v, r * r, self._wetted.wetted_ratio
        unit = ratio * self._pressure * speed * speed
        (
            (xvv, xvr, xrr, xvvvv),
            (yv, yr, yvvv, yvvr, yvrr, yrrr),
            (nv, nr, nvvv, nvvr, nvrr, nrrr),
        ) = self._terms
        # The method's R0 goes with the whole speed. That is kept for ordinary drift, and fades
        # as the hull goes sideways or astern, where its terms in X mean nothing.
        ahead = min(max(2 * u / speed, -1.0), 1.0)
        x = (
            unit
            * (xvv * vv + xvr * v * r + xrr * rr + xvvvv * vv * vv)
            * max(0.0, 4 * min(u / speed, 0.75) - 2)
        )
        x -= ratio * ahead * self._resistance(speed)
        y = unit * (v * (yv + yvvv * vv + yvrr * rr) + r * (yr + yvvr * vv + yrrr * rr))
        n = (
            unit
            * self._length
            * (v * (nv * ahead + nvvv * vv + nvrr * rr) + r * (nr + nvvr * vv + nrrr * rr))
        )
        (roll, pitch, yaw), n = self._munk, n + self._centre * y
        k = roll * state.v * state.w - self._depth * y
        return x, y, 0.0, k, pitch * u * state.w, n + yaw * u * state.v
