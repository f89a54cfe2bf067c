"""A rigid body with its added mass, under a list of forces, by Kirchhoff's equations.

    M dν/dt = τ - (ω × P,  ω × L + v × P)        (P, L) = M ν

Axes are forward, starboard and down. Velocities are through the water, so a steady current only
carries the body along. The step works on plain floats, which for six freedoms beat numpy.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.vessel import FREEDOMS

Load = Sequence[float]
"""X, Y, Z, K, M and N about the origin."""
NO_LOAD = (0.0,) * 6


class State(NamedTuple):
    u: float = 0.0
    v: float = 0.0
    w: float = 0.0
    p: float = 0.0
    q: float = 0.0
    r: float = 0.0
    e0: float = 1.0
    """e0 to e3 are the attitude's unit quaternion, which has no singular angle."""
    e1: float = 0.0
    e2: float = 0.0
    e3: float = 0.0
    north: float = 0.0
    east: float = 0.0
    down: float = 0.0

    def turned(self, roll: float, pitch: float, yaw: float) -> "State":
        (sr, cr), (sp, cp), (sy, cy) = (
            (math.sin(a / 2), math.cos(a / 2)) for a in (roll, pitch, yaw)
        )
        return self._replace(
            e0=cr * cp * cy + sr * sp * sy,
            e1=sr * cp * cy - cr * sp * sy,
            e2=cr * sp * cy + sr * cp * sy,
            e3=cr * cp * sy - sr * sp * cy,
        )

    def angles(self) -> tuple[float, float, float]:
        """Roll, pitch and yaw."""
        _, _, _, _, _, _, e0, e1, e2, e3, _, _, _ = self
        return (
            math.atan2(2 * (e0 * e1 + e2 * e3), 1 - 2 * (e1 * e1 + e2 * e2)),
            math.asin(min(max(2 * (e0 * e2 - e1 * e3), -1.0), 1.0)),
            math.atan2(2 * (e0 * e3 + e1 * e2), 1 - 2 * (e2 * e2 + e3 * e3)),
        )


Vertical = tuple[float, float, float]
"""The way down, in the body's axes."""
Force = Callable[[State, Vertical], Load]


def _product(matrix: Floats) -> Callable[[Sequence[float]], Load]:
    """Multiplies six floats by the matrix."""
    (a0, a1, a2, a3, a4, a5), (b0, b1, b2, b3, b4, b5), (c0, c1, c2, c3, c4, c5) = matrix[
        :3
    ].tolist()
    (d0, d1, d2, d3, d4, d5), (e0, e1, e2, e3, e4, e5), (f0, f1, f2, f3, f4, f5) = matrix[
        3:
    ].tolist()

    def multiply(vector: Sequence[float]) -> Load:
        u, v, w, p, q, r = vector
        return (
            a0 * u + a1 * v + a2 * w + a3 * p + a4 * q + a5 * r,
            b0 * u + b1 * v + b2 * w + b3 * p + b4 * q + b5 * r,
            c0 * u + c1 * v + c2 * w + c3 * p + c4 * q + c5 * r,
            d0 * u + d1 * v + d2 * w + d3 * p + d4 * q + d5 * r,
            e0 * u + e1 * v + e2 * w + e3 * p + e4 * q + e5 * r,
            f0 * u + f1 * v + f2 * w + f3 * p + f4 * q + f5 * r,
        )

    return multiply


def with_coriolis(load: Load, velocity: Sequence[float], momentum: Sequence[float]) -> Load:
    """τ - (ω × P,  ω × L + v × P): a load, and what it takes to carry a momentum along."""
    x, y, z, k, m, n = load
    u, v, w, p, q, r = velocity
    px, py, pz, lx, ly, lz = momentum
    return (
        x - q * pz + r * py,
        y - r * px + p * pz,
        z - p * py + q * px,
        k - q * lz + r * ly - v * pz + w * py,
        m - r * lx + p * lz - w * px + u * pz,
        n - p * ly + q * lx - u * py + v * px,
    )


def _moved(state: State, rates: Sequence[float], time: float) -> State:
    """Written out, which takes half as long as a loop."""
    u, v, w, p, q, r, e0, e1, e2, e3, north, east, down = state
    du, dv, dw, dp, dq, dr, d0, d1, d2, d3, dn, de, dd = rates
    moved = (
        u + time * du, v + time * dv, w + time * dw, p + time * dp, q + time * dq, r + time * dr,
        e0 + time * d0, e1 + time * d1, e2 + time * d2, e3 + time * d3,
        north + time * dn, east + time * de, down + time * dd,
    )  # fmt: skip
    return tuple.__new__(State, moved)


class RigidBody:
    def __init__(
        self,
        masses: Floats,
        free: list[int],
        forces: list[Force],
        current: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """A freedom that is not `free` keeps its speed. `current` is north and east."""
        self._free, self.forces, self._current = free, forces, current
        self.set_masses(masses)
        self.held: Load = NO_LOAD
        """A load that does not change within a step."""
        self.rates: Sequence[float] = State(e0=0.0)
        """Of the state, at the start of the last step."""

    def set_masses(self, masses: Floats) -> None:
        values, vectors = np.linalg.eigh(masses)
        if values[0] <= 0:
            weights = np.abs(vectors[:, 0]) * np.sqrt(np.abs(np.diag(masses)) + 1e-300)
            first, second = (FREEDOMS[k] for k in sorted(np.argsort(weights)[-2:]))
            raise InputError(
                f"vessel: the mass matrix is not positive definite, so some motion in {first} and "
                f"{second} would have negative energy. Check `added_masses` and `inertia`."
            )
        inverse, free = np.zeros((6, 6)), np.ix_(self._free, self._free)
        inverse[free] = np.linalg.inv(masses[free])
        self.masses, self._momentum, self._acceleration = (
            masses,
            _product(masses),
            _product(inverse),
        )

    def derivative(self, state: State) -> Sequence[float]:
        u, v, w, p, q, r, e0, e1, e2, e3, _, _, _ = state
        gx, gy, gz = 2 * (e1 * e3 - e0 * e2), 2 * (e2 * e3 + e0 * e1), 1 - 2 * (e1 * e1 + e2 * e2)
        vertical = (gx, gy, gz)
        x, y, z, k, m, n = self.held
        for force in self.forces:
            dx, dy, dz, dk, dm, dn = force(state, vertical)
            x, y, z, k, m, n = x + dx, y + dy, z + dz, k + dk, m + dm, n + dn
        velocity = u, v, w, p, q, r
        load = with_coriolis((x, y, z, k, m, n), velocity, self._momentum(velocity))
        # The velocity, turned to the earth's axes: v + 2 e0 (e × v) + 2 e × (e × v).
        tx, ty, tz = 2 * (e2 * w - e3 * v), 2 * (e3 * u - e1 * w), 2 * (e1 * v - e2 * u)
        return (
            *self._acceleration(load),
            -0.5 * (e1 * p + e2 * q + e3 * r),
            0.5 * (e0 * p + e2 * r - e3 * q),
            0.5 * (e0 * q + e3 * p - e1 * r),
            0.5 * (e0 * r + e1 * q - e2 * p),
            u + e0 * tx + e2 * tz - e3 * ty + self._current[0],
            v + e0 * ty + e3 * tx - e1 * tz + self._current[1],
            gx * u + gy * v + gz * w,
        )

    def step(self, state: State, step: float) -> State:
        """The classical Runge-Kutta method."""
        half, sixth = step / 2, step / 6
        self.rates = k1 = self.derivative(state)
        k2 = self.derivative(_moved(state, k1, half))
        k3 = self.derivative(_moved(state, k2, half))
        k4 = self.derivative(_moved(state, k3, step))
        end = [x + sixth * (a + 2 * (b + c) + d) for x, a, b, c, d in zip(state, k1, k2, k3, k4)]  # noqa: B905
        size = math.hypot(*end[6:10])
        end[6:10] = end[6] / size, end[7] / size, end[8] / size, end[9] / size
        return tuple.__new__(State, end)

    def fastest_mode(self, state: State) -> float:
        """In rad/s, of the equations made linear about a state."""
        rates, nudge = np.array(self.derivative(state)), 1e-6
        nudged = (State(*(np.array(state) + nudge * unit).tolist()) for unit in np.eye(len(state)))
        jacobian = (np.array([self.derivative(each) for each in nudged]) - rates) / nudge
        return float(np.abs(np.linalg.eigvals(jacobian)).max())
