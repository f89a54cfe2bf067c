"""Propellers, azimuth thrusters and the rudder."""

import math

from towtank.config.steering import Rudder
from towtank.config.vessel import Vessel
from towtank.hydro.water import fluid
from towtank.sim.vessel.drivetrain import Drivetrain
from towtank.sim.vessel.rigid_body import Load, State, Vertical

_FIN_LIFT = 3.0  # per radian


class Propellers:
    """Fixed shafts, whose wake changes with the drift as in the MMG standard method."""

    def __init__(self, vessel: Vessel, drivetrain: Drivetrain | None) -> None:
        self._drivetrain = drivetrain
        propeller, given = vessel.propeller, vessel.manoeuvring
        self._inflow = 1 - propeller.wake if propeller else 1.0
        self._kept = 1 - propeller.thrust_deduction if propeller else 0.0
        self._count = propeller.count if propeller else 0
        self._change, self._arm = given.wake_change, given.propeller_x * (vessel.length or 0.0)
        self.orbital = 0.0
        """The waves' own forward velocity at the propellers."""
        self.angle = 0.0
        """Of azimuth thrusters, in radians."""
        self.advance_speed = self.thrust = 0.0
        """Of one propeller, as last worked out."""
        self.push = 0.0
        """All of them together, on the hull."""

    def _inflow_at(self, state: State) -> float:
        u, v, factor = state.u, state.v, self._inflow
        if v or state.r:
            drift = math.atan2(-v, abs(u)) - self._arm * state.r / max(math.hypot(u, v), 1e-9)
            rate, positive, negative = self._change
            factor *= 1 - math.expm1(-rate * abs(drift)) * (
                (positive if drift > 0 else negative) - 1
            )
        return factor * u - self.orbital

    def __call__(self, state: State, vertical: Vertical) -> Load:
        self.advance_speed = self._inflow_at(state)
        self.thrust = self._drivetrain.thrust(self.advance_speed) if self._drivetrain else 0.0
        self.push = self._count * self._kept * self.thrust
        return self.push, 0.0, 0.0, 0.0, 0.0, 0.0


class AzimuthThrusters(Propellers):
    """Each feels the flow along its own axis, with the hull's turning and pitching."""

    def __init__(self, vessel: Vessel, drivetrain: Drivetrain) -> None:
        super().__init__(vessel, drivetrain)
        assert vessel.thrusters is not None
        self._thrust_at = drivetrain.thrust
        self._places = [(x, y, z, 1.0 if x > 0 else -1.0) for x, y, z in vessel.thrusters.positions]
        self._fin = 0.5 * fluid(vessel.water).density * vessel.thrusters.fin_area * _FIN_LIFT

    def __call__(self, state: State, vertical: Vertical) -> Load:
        u, v, _, p, q, r = state[:6]
        cosine, turned = math.cos(self.angle), math.sin(self.angle)
        surge = sway = roll = pitch = yaw = total = 0.0
        for x, y, z, way in self._places:
            ahead, sideways = self._inflow * u + q * z - r * y - self.orbital, v + r * x - p * z
            sine = way * turned
            along = ahead * cosine + sideways * sine
            thrust = self._kept * self._thrust_at(along)
            lift = self._fin * math.hypot(ahead, sideways) * (ahead * sine - sideways * cosine)
            fx, fy = thrust * cosine - lift * sine, thrust * sine + lift * cosine
            surge, sway, total = surge + fx, sway + fy, total + along
            roll, pitch, yaw = roll - z * fy, pitch + z * fx, yaw + x * fy - y * fx
        self.advance_speed = total / self._count
        self.push, self.thrust = surge, surge / (self._count * self._kept)
        return surge, sway, 0.0, roll, pitch, yaw


class RudderForce:
    """The MMG standard method's rudder, written with the thrust so that it holds at rest.

    It must come after the propellers in the list of forces.
    """

    def __init__(
        self, vessel: Vessel, rudder: Rudder, propellers: Propellers, draught: float
    ) -> None:
        self._rudder, self._propellers, self._depth = rudder, propellers, 0.6 * draught
        self._length, density = vessel.length or 1.0, fluid(vessel.water).density
        count, diameter = (
            (vessel.propeller.count, vessel.propeller.diameter) if vessel.propeller else (1, 1.0)
        )
        aspect = count * rudder.height**2 / rudder.area
        self._lift = (
            0.5 * density * rudder.area * (rudder.lift_slope or 6.13 * aspect / (aspect + 2.25))
        )
        self._in_race = min(1.0, diameter / rudder.height)
        self._loading = 8 / (density * math.pi * diameter**2)
        self.angle = 0.0

    def __call__(self, state: State, vertical: Vertical) -> Load:
        rudder, inflow, share = self._rudder, self._propellers.advance_speed, self._in_race
        race = math.sqrt(max(inflow * inflow + self._loading * self._propellers.thrust, 0.0))
        inside = inflow + rudder.race_factor * (race - abs(inflow))
        squared = share * inside * abs(inside) + (1 - share) * inflow * abs(inflow)
        along = rudder.wake_ratio * math.copysign(math.sqrt(abs(squared)), squared)
        across = math.hypot(state.u, state.v) * math.atan2(-state.v, abs(state.u))
        across -= rudder.effective_x * self._length * state.r
        across *= rudder.straightening[across < 0]
        sine, cosine = math.sin(self.angle), math.cos(self.angle)
        normal = self._lift * math.hypot(along, across) * (along * sine - across * cosine)
        side = -(1 + rudder.hull_factor) * normal * cosine
        arm = (rudder.x + rudder.hull_factor * rudder.hull_x) * self._length
        drag = (1 - rudder.resistance_deduction) * normal * sine
        return -drag, side, 0.0, -self._depth * side, 0.0, -arm * normal * cosine
