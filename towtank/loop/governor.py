"""The controller under test, whichever kind it is, and the settings that change while running."""

import math
from collections.abc import Collection, Mapping

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.control.controller import Controller, dispose
from towtank.control.loading import load_controller
from towtank.control.pid import PID

Limits = Mapping[str, tuple[float, float]]
_GAINS = ("kp", "ki", "kd")


class Governor:
    def __init__(
        self, rig: Rig, signals: Collection[str], controller: Controller | None = None
    ) -> None:
        """`controller` takes the place of the rig's."""
        self._config = config = rig.governor
        self._pid = PID(config, rig.ship_pace / rig.loop.rate)
        self.setpoint = config.setpoint
        self.setpoint_signal = config.setpoint_signal
        self.outside = config.source == "mqtt" and controller is None
        self.demands: Mapping[str, float] = {}
        """An outside controller's latest."""
        actuators = rig.all_actuators
        self._own = controller is None and config.source in ("builtin", "none")
        if self._own and config.actuator not in actuators:
            if config.model_fields_set & {"actuator", "setpoint"} and actuators:
                raise InputError(
                    f"governor.actuator: `{config.actuator}` is not among {', '.join(actuators)}."
                )
            self._own = False
        if self._own and config.source == "builtin" and config.measure not in signals:
            raise InputError(
                f"governor.measure: `{config.measure}` is not among the loop's signals: "
                f"{', '.join(signals)}."
            )
        self._loaded_here = controller is None and config.runs_code
        if self._loaded_here:
            controller = load_controller(rig, [*signals, self.setpoint_signal])
        self._controller = controller

    def settings(self) -> dict[str, float]:
        tunable = _GAINS if self._own and self._config.source == "builtin" else ()
        gains = {f"governor.{name}": getattr(self._pid.gains, name) for name in tunable}
        return {"governor.setpoint": self.setpoint, **gains}

    def change(self, key: str, value: float, *, smooth: bool) -> None:
        """A set point that is not `smooth` is a true step, as a test of the response needs."""
        name = key.removeprefix("governor.")
        if name == "setpoint":
            if smooth:
                self._pid.retune(self._pid.gains, self.setpoint, value)
            self.setpoint = value
        else:
            gains = self._pid.gains.model_copy(update={name: value})
            self._pid.retune(gains, self.setpoint, self.setpoint)

    def reset(self) -> None:
        self._pid.reset()
        getattr(self._controller, "reset", lambda: None)()

    def step(self, signals: Mapping[str, float], limits: Limits) -> Mapping[str, float]:
        config = self._config
        if self._controller is not None:
            return self._controller.step(signals["time"], dict(signals))
        if not self._own:
            return self.demands
        setpoint = signals[self.setpoint_signal]
        if config.source == "none":
            return {config.actuator: setpoint}
        low, high = limits.get(config.actuator, (-math.inf, math.inf))
        return {config.actuator: self._pid.update(setpoint, signals[config.measure], low, high)}

    def close(self) -> None:
        if self._loaded_here:
            dispose(self._controller)
