"""A ship whose hull is the model on the carriage, so that only its propulsion is computed."""

from collections.abc import Mapping

from towtank.config.rig import Rig
from towtank.config.vessel import Vessel
from towtank.sim.vessel.model import VesselModel


class CaptiveVessel(VesselModel):
    """All its figures are the ship's, and a tick is `rig.ship_pace` times the tank's."""

    def __init__(self, rig: Rig, vessel: Vessel, step: float) -> None:
        """`step` is the tank's."""
        super().__init__(rig, vessel, step)
        self._ship_step = step * rig.ship_pace
        self.restart()

    def restart(self) -> None:
        """At rest, with no past."""
        if self.drivetrain:
            self.drivetrain.restart(self._ship_step)
        self._distance = self._energy = 0.0
        self._go(0.0, 0.0)

    def rest(self) -> None:
        """One tick between runs, which is when the tank's estimate may take over."""
        self.hull.advance(self._step)

    def pull(
        self,
        positions: Mapping[str, float],
        measured: Mapping[str, float],
        speed: float,
        resistance: float,
    ) -> None:
        """One tick, in which the hull has come to this speed under `push`."""
        assert self.drivetrain is not None
        moved = self._ship_step * (self._state.u + speed) / 2
        self._distance += moved
        self._energy += max(self.push * moved, 0.0)
        self.drivetrain.measured = measured
        self.drivetrain.advance(positions, self._propellers.advance_speed)
        self._go(speed, resistance)

    def _go(self, speed: float, resistance: float) -> None:
        self._state, self._resistance = self._state._replace(u=speed), lambda _: resistance
        self.push = 0.0
        """N on the hull over the next tick, after thrust deduction."""
        if self.drivetrain:
            propeller = self.drivetrain.propeller
            self._propellers.advance_speed = inflow = (1 - propeller.wake) * speed
            self.push = (1 - propeller.thrust_deduction) * self.drivetrain.signals(inflow)["thrust"]
