"""What sails the vessel: steering, speed control, a planned crossing and the tow rope."""

from collections.abc import Mapping

import numpy as np

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.control.autopilot import HeadingControl, LineOfSight, shortest
from towtank.hydro.crossing import Crossing, Planner
from towtank.hydro.scaling import Scaling
from towtank.sim.vessel.model import VesselModel

_TRACKING = 0.5  # rad/s at which a crossing's errors of speed and distance die away
_PASSAGES = 3.0  # ship lengths sailed in which an error of speed does


class Pilot:
    def __init__(self, rig: Rig, vessel: VesselModel | None) -> None:
        self._rig, self._vessel, self._step = rig, vessel, rig.ship_pace / rig.loop.rate
        given, config = rig.autopilot, vessel.config if vessel else None
        self._steering = config.steering if config else []
        self._length = (config and config.length) or 1.0
        self._most = min(
            (abs(x) for name in self._steering for x in rig.all_actuators[name].travel), default=0.0
        )
        self._scaling = Scaling(rig.model, rig.ship) if rig.tow_rope else None
        self.settings: dict[str, float] = {}
        """Those that can change while running."""
        if self._steering and given.mode != "path":
            key = "angle" if given.mode == "manual" else "heading"
            self.settings[f"autopilot.{key}"] = getattr(given, key)
        self.crossing: Crossing | None = None
        """The one that it flies."""
        if vessel and rig.route and rig.route.fly:
            planner = Planner(vessel.hull.resistance, vessel.hull.mass, rig.route)
            self.crossing = planner.best(planner.usual_time)
        elif given.speed is not None:
            self.settings["autopilot.speed"] = given.speed
        self.sets_shaft_speed = self.crossing is not None or given.speed is not None
        if self.sets_shaft_speed and not rig.governor.measure.startswith("shaft_speed"):
            raise InputError("governor.measure: speed control needs a governor on the shaft speed.")
        self._sight = LineOfSight(given, self._length, self._step) if given.mode == "path" else None
        self.reset()

    def reset(self) -> None:
        self._control = HeadingControl(self._rig.autopilot.kp, self._length, self._step)
        self._integral = 0.0
        self._start: tuple[float, float] | None = None

    def guide(
        self, signals: Mapping[str, float], running: bool
    ) -> tuple[dict[str, float], float | None]:
        """The signals that it adds, and the shaft speed that it wants."""
        added = {}
        if self._rig.autopilot.mode != "manual":
            wanted = (
                self._sight.heading(signals) if self._sight else self.settings["autopilot.heading"]
            )
            added["heading_setpoint"] = signals["heading"] + shortest(wanted - signals["heading"])
        if self._sight:
            added["cross_track"] = self._sight.cross_track
        if self._scaling and self._rig.tow_rope:
            added["tow_rope_force"] = self._scaling.tow_rope_force(
                signals.get(self._rig.tow_rope.speed, 0.0)
            )
        if not self.sets_shaft_speed:
            return added, None
        if not running:
            self.reset()
        added["speed_setpoint"], force = (
            self._cross(signals) if self.crossing else self._hold(signals)
        )
        assert self._vessel is not None
        assert self._vessel.drivetrain is not None
        drivetrain = self._vessel.drivetrain
        propeller = drivetrain.propeller
        thrust = force / (propeller.count * (1 - propeller.thrust_deduction))
        return added, drivetrain.open_water.shaft_speed_for(
            (1 - propeller.wake) * signals["speed"], thrust
        )

    def _hold(self, signals: Mapping[str, float]) -> tuple[float, float]:
        assert self._vessel is not None
        hull, wanted = self._vessel.hull, self.settings["autopilot.speed"]
        rate, error = (
            max(wanted, signals["speed"], 0.1) / (_PASSAGES * self._length),
            wanted - signals["speed"],
        )
        # The integral rests while the error is large, as it is when the engine gives its all.
        if abs(error) < 0.2 * max(wanted, 0.1):
            reach = wanted / rate
            self._integral = min(max(self._integral + error * self._step, -reach), reach)
        return wanted, hull.resistance(wanted) + hull.mass * rate * (
            2 * error + rate * self._integral
        )

    def _cross(self, signals: Mapping[str, float]) -> tuple[float, float]:
        assert self.crossing is not None
        assert self._vessel is not None
        assert self._rig.route is not None
        self._start = self._start or (signals["time"], signals["distance"])
        plan, time = self.crossing.series, signals["time"] - self._start[0]
        speed, distance = (
            float(np.interp(time, plan["time"], plan[name])) for name in ("speed", "distance")
        )
        force = float(
            np.interp(time + self._rig.route.lead, plan["time"], plan["force"], right=0.0)
        )
        behind = distance - signals["distance"] + self._start[1]
        correction = _TRACKING * (2 * (speed - signals["speed"]) + _TRACKING * behind)
        return speed, force + self._vessel.hull.mass * correction

    def demands(self, signals: Mapping[str, float]) -> dict[str, float]:
        angle = self.settings.get("autopilot.angle")
        if angle is None and self._steering:
            angle = self._control.steer(signals["heading_setpoint"], signals, self._most)
        demands = dict.fromkeys(self._steering, angle or 0.0)
        if self._rig.tow_rope:
            demands[self._rig.tow_rope.actuator] = signals["tow_rope_force"]
        return demands
