"""Engine, shaft, shaft-speed sensor and propeller."""

import math
from collections.abc import Mapping

from towtank.config.propulsion import Propeller
from towtank.config.vessel import Vessel
from towtank.dsp.lag import lag_share
from towtank.hydro.propeller import OpenWater
from towtank.hydro.water import fluid
from towtank.sim.vessel.engines import make_engine


class Drivetrain:
    """All shafts turn alike. Thrust and power are totals, and torque is for one shaft."""

    def __init__(self, vessel: Vessel, propeller: Propeller, step: float) -> None:
        self.propeller = propeller
        self.open_water = OpenWater(propeller, fluid(vessel.water).density)
        self._vessel, self._actuator = vessel, vessel.engine.actuator
        self._lagless = not vessel.sensor_lag
        self.restart(step)

    def restart(self, step: float) -> None:
        """As at the start, with ticks of `step` seconds."""
        self._engine = make_engine(self._vessel.engine, step)
        self._sensor_share = lag_share(self._vessel.sensor_lag, step)
        self.shaft_speed = self._sensed = self._engine.shaft_speed
        self.mean_shaft_speed = self.shaft_speed
        """Over the last tick."""
        self.measured: Mapping[str, float] = {}
        """Signals that stand in for computed ones."""

    def advance(self, positions: Mapping[str, float], advance_speed: float) -> None:
        before, measured = self.shaft_speed, self.measured

        def load(shaft_speed: float) -> float:
            if "torque" in measured:
                return measured["torque"]
            return self.open_water.loads(advance_speed, shaft_speed)[1]

        self._engine.advance(positions[self._actuator], load)
        self.shaft_speed = measured.get("shaft_speed", self._engine.shaft_speed)
        self.mean_shaft_speed = (before + self.shaft_speed) / 2
        seen = self.shaft_speed if self._lagless else self.mean_shaft_speed
        self._sensed += self._sensor_share * (seen - self._sensed)

    def thrust(self, advance_speed: float) -> float:
        """One propeller's thrust during the last tick."""
        if "thrust" in self.measured:
            return self.measured["thrust"] / self.propeller.count
        return self.open_water.loads(advance_speed, self.mean_shaft_speed)[0]

    def signals(self, advance_speed: float) -> dict[str, float]:
        count = self.propeller.count
        thrust, torque = self.open_water.loads(advance_speed, self.shaft_speed)
        torque = self.measured.get("torque", torque)
        return {
            "shaft_speed": self.shaft_speed,
            "shaft_speed_measured": self._sensed,
            "thrust": self.measured.get("thrust", count * thrust),
            "torque": torque,
            "power": count * math.tau * self.shaft_speed * torque,
        }
