"""The vessel: (m + m_added) dv/dt = (1 - t) T - R(v)."""

from collections.abc import Mapping

from towtank.config.rig import Rig
from towtank.config.vessel import Vessel
from towtank.sim.drivetrain import Drivetrain
from towtank.sim.hull_law import HullLaw


class VesselModel:
    def __init__(self, rig: Rig, vessel: Vessel, step: float) -> None:
        self._step = step
        self.hull = HullLaw(rig, vessel)
        self._live = vessel.live_estimate
        propeller = vessel.propeller
        self._drivetrain = Drivetrain(vessel, propeller, step) if propeller else None
        self._inflow = 1 - propeller.wake if propeller else 1.0
        self._push = propeller.count * (1 - propeller.thrust_deduction) if propeller else 0.0
        self._speed, self._distance = vessel.speed, 0.0
        self._measured: Mapping[str, float] = {}

    def advance(self, positions: Mapping[str, float], measured: Mapping[str, float]) -> None:
        """One tick of the classical Runge-Kutta method, with the inputs held."""
        self._measured = measured
        self.hull.advance(self._step)
        if self._drivetrain:
            self._drivetrain.measured = measured
            self._drivetrain.advance(positions, self._inflow * self._speed)
        step, speed = self._step, self._speed
        a1 = self._acceleration(speed)
        a2 = self._acceleration(speed + step / 2 * a1)
        a3 = self._acceleration(speed + step / 2 * a2)
        a4 = self._acceleration(speed + step * a3)
        self._speed = measured.get("speed", speed + step / 6 * (a1 + 2 * a2 + 2 * a3 + a4))
        self._distance += step * (speed + self._speed) / 2

    def _resistance(self, speed: float) -> float:
        return self._measured.get("resistance", self.hull.resistance(speed))

    def _acceleration(self, speed: float) -> float:
        thrust = self._drivetrain.thrust(self._inflow * speed) if self._drivetrain else 0.0
        return (self._push * thrust - self._resistance(speed)) / self.hull.mass

    def signals(self) -> dict[str, float]:
        signals = {"speed": self._speed, "distance": self._distance}
        signals["resistance"] = self._resistance(self._speed)
        if self._drivetrain:
            signals |= self._drivetrain.signals(self._inflow * self._speed)
        if self._live:
            signals |= {"total_mass": self.hull.mass, "estimate_share": self.hull.share}
        return signals
