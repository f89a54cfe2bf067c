"""Weight, buoyancy, and the damping of the motions that they restore."""

import math

from towtank.common.arrays import Floats
from towtank.hydro import empirical
from towtank.hydro.buoyancy import Buoyancy
from towtank.hydro.water import GRAVITY
from towtank.sim.vessel.rigid_body import Load, State, Vertical
from towtank.sim.vessel.ship_data import ShipData


class NonlinearRestoring:
    def __init__(self, ship: ShipData) -> None:
        self._buoyancy = Buoyancy(ship.form, ship.rest)
        self._weight, self._lift = ship.mass * GRAVITY, ship.density * GRAVITY
        self._moment = (self._weight * ship.centre_of_gravity).tolist()
        self._volume = ship.rest.volume
        self.wetted_ratio = 1.0
        """Kostukov's eq. 4: over the area at the same angles and the displacement at rest."""

    def __call__(self, state: State, vertical: Vertical) -> Load:
        gx, gy, gz = vertical
        volume, bx, by, bz, area = self._buoyancy.immersed(state.down, gx, gy, gz)
        at_rest = area - self._buoyancy.area_per_volume * (volume - self._volume)
        self.wetted_ratio = area / max(at_rest, area / 4, 1e-300)
        lift, (wx, wy, wz) = self._lift, self._moment
        net, ax, ay, az = (
            self._weight - lift * volume,
            wx - lift * bx,
            wy - lift * by,
            wz - lift * bz,
        )
        return net * gx, net * gy, net * gz, ay * gz - az * gy, az * gx - ax * gz, ax * gy - ay * gx


class LinearRestoring:
    """Strip theory's own, since its wave loads are for the hull at rest."""

    wetted_ratio = 1.0

    def __init__(self, ship: ShipData) -> None:
        stiffness, weight = ship.stiffness().tolist(), ship.mass * GRAVITY
        self._terms = (stiffness[2][2], stiffness[2][4], stiffness[3][3], stiffness[4][4])
        lcg, tcg, _ = ship.centre_of_gravity.tolist()
        self._heeling, self._trimming = (
            weight * tcg,
            weight * (ship.rest.centre_of_buoyancy[0] - lcg),
        )

    def __call__(self, state: State, vertical: Vertical) -> Load:
        (gx, gy, gz), (heave, coupling, roll, pitch) = vertical, self._terms
        net = coupling * gx - heave * state.down
        trimming = self._trimming + pitch * gx - coupling * state.down
        return (
            net * gx,
            net * gy,
            net * gz,
            self._heeling - roll * gy,
            trimming * gz,
            -trimming * gy,
        )


class MotionDamping:
    def __init__(self, ship: ShipData, masses: Floats, *, radiating: bool) -> None:
        _, _, self._heave, self._roll, self._pitch, _ = ship.damping(
            masses, radiating=radiating
        ).tolist()
        self._quadratic = (0.0, 0.0)
        self.warnings: list[str] = []
        given, gm = ship.vessel.damping, ship.metacentric_heights[0]
        if given.method == "kostukov" and gm > 0:
            inertia = float(masses[3, 3])
            period = math.tau * math.sqrt(inertia / (ship.mass * GRAVITY * gm))
            at_rest, under_way = empirical.kostukov_roll_decrement(
                ship.rest, given, ship.kg, gm, period
            )
            if min(at_rest, under_way) < 0:
                self.warnings.append(
                    "Kostukov's roll damping is outside its range for this hull: a term comes out "
                    "negative, and is left out."
                )
            # Their eq. 16, with the roll inertia that it lacks, and the sign that damps.
            unit = 0.75 * math.pi * inertia / math.radians(given.roll_amplitude)
            self._quadratic = (
                unit * max(at_rest, 0),
                unit * max(under_way, 0) / math.sqrt(GRAVITY * ship.length),
            )

    def __call__(self, state: State, vertical: Vertical) -> Load:
        u, v, w, p, q = state[:5]
        (gx, gy, gz), (at_rest, under_way) = vertical, self._quadratic
        heave = -self._heave * (gx * u + gy * v + gz * w)
        roll = -p * (self._roll + (at_rest + under_way * abs(u)) * abs(p))
        return heave * gx, heave * gy, heave * gz, roll, -self._pitch * q, 0.0
