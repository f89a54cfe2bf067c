"""An FMI 2 or 3 co-simulation unit as the controller."""

import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError, missing_extra


class FmuController:
    """Real inputs take the loop signals of their names, and real outputs are demands."""

    def __init__(
        self,
        path: Path,
        parameters: dict[str, Any],
        step: float,
        signals: Collection[str],
        actuators: Collection[str],
    ) -> None:
        try:
            import fmpy
        except ImportError:
            raise missing_extra("An FMU", "fmu") from None
        try:
            description = fmpy.read_model_description(str(path))
        except Exception as error:
            raise InputError(f"{path}: it is not an FMU that can be read: {error}") from None
        if description.coSimulation is None or description.fmiVersion.startswith("1"):
            raise InputError(f"{path}: it is not a co-simulation unit of FMI 2 or 3.")
        reals = [v for v in description.modelVariables if v.type in ("Real", "Float64")]
        self._inputs = {v.name: v.valueReference for v in reals if v.causality == "input"}
        self._outputs = {
            v.name: v.valueReference
            for v in reals
            if v.causality == "output" and v.name in actuators
        }
        if unknown := set(self._inputs) - set(signals):
            raise InputError(
                f"{path}: its input `{min(unknown)}` is not among the loop's signals: "
                f"{', '.join(signals)}."
            )
        if not self._outputs:
            raise InputError(f"{path}: no output is named as an actuator: {', '.join(actuators)}.")
        self._step, self._ticks = step, 0
        self._folder = fmpy.extract(str(path))
        try:
            self._unit = fmpy.instantiate_fmu(self._folder, description, "CoSimulation")
            third = description.fmiVersion.startswith("3")
            if not third:
                self._unit.setupExperiment(startTime=0.0)
            fmpy.simulation.apply_start_values(self._unit, description, parameters)
            self._unit.enterInitializationMode()
            self._unit.exitInitializationMode()
        except Exception as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise InputError(f"{path}: it could not be started: {error}") from None
        self._set = self._unit.setFloat64 if third else self._unit.setReal
        self._get = self._unit.getFloat64 if third else self._unit.getReal

    def step(self, time: float, signals: Mapping[str, float]) -> Mapping[str, float]:
        # The unit's time runs only while it is in charge, since FMI allows no gaps.
        self._set(list(self._inputs.values()), [signals[name] for name in self._inputs])
        self._unit.doStep(self._ticks * self._step, self._step)
        self._ticks += 1
        return dict(zip(self._outputs, self._get(list(self._outputs.values())), strict=True))

    def close(self) -> None:
        self._unit.terminate()
        self._unit.freeInstance()
        shutil.rmtree(self._folder, ignore_errors=True)
