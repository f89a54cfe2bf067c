"""Steps a unit with the loop's signals, and refuses one that does not fit the loop."""

import math
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError, missing_extra
from towtank.control.fmu.parameters import Start, resized, start_values
from towtank.control.fmu.unit import FmuError, Unit
from towtank.control.fmu.variables import demand_outputs, fed_inputs, read_variables


class FmuController:
    """Inputs take the loop signals of their names, and outputs named for actuators are demands.

    It has no `reset`: only a unit that is loaded afresh is sure to keep nothing.
    """

    def __init__(
        self,
        path: Path,
        parameters: dict[str, Any],
        step: float,
        signals: Collection[str],
        actuators: Collection[str],
        pace: float = 1.0,
    ) -> None:
        """A tick is `step` of the loop's seconds, and `pace` times as many of the unit's."""
        description = _read_description(path)
        try:
            variables = resized(read_variables(description), parameters)
            starts = start_values(variables, parameters)
            self._inputs = fed_inputs(variables, signals, [each.variable.place for each in starts])
            self._outputs = demand_outputs(variables, actuators)
            self._steps_a_tick = _steps_a_tick(description, step, pace)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._name, self._step, self._steps = path.name, pace * step / self._steps_a_tick, 0
        self._ticks = 0
        self._initialised = False
        self._ended: str | None = None
        try:
            self._unit = Unit(path, description)
            try:
                self._start(starts)
            except BaseException:
                self.close()
                raise
        except FmuError as error:
            raise InputError(f"{path}: it could not be started: {error}.") from None

    def step(self, time: float, signals: Mapping[str, float]) -> Mapping[str, float]:
        """Once it has failed or is closed, it raises the same error without calling the unit."""
        if self._ended is None:
            try:
                return self._advance(signals)
            except FmuError as error:
                self._ended = str(error)
        raise FmuError(f"{self._name}: {self._ended}")

    def prepare(self, signals: Mapping[str, float]) -> None:
        """End the initialisation before the first step, which tells of any fault."""
        try:
            self._feed(signals)
        except FmuError as error:
            self._ended = str(error)

    def close(self) -> None:
        self._ended = self._ended or "it is closed"
        self._unit.close()

    def _start(self, starts: list[Start]) -> None:
        """As far as it can go without the loop's first signals."""
        structural = [each for each in starts if each.variable.causality == "structuralParameter"]
        inputs = [each for each in starts if each.variable.causality == "input"]
        if structural:
            self._unit.configure(structural)
        for start in starts:
            if start.variable.causality not in ("structuralParameter", "input"):
                self._unit.set(*start)
        self._unit.begin_initialisation()
        for start in inputs:
            self._unit.set(*start)
            if any(start.variable.place == fed.place for fed in self._inputs):
                print(
                    f"warning: governor.parameters.{start.variable.name}: the loop's signal takes "
                    "its place before the first step. Take it out.",
                    file=sys.stderr,
                )
        if not self._inputs:
            self._initialise()

    def _initialise(self) -> None:
        self._unit.end_initialisation()
        self._initialised = True

    def _feed(self, signals: Mapping[str, float]) -> None:
        for variable in self._inputs:
            try:
                value = variable.held(signals[variable.name])
            except ValueError as error:
                raise FmuError(f"its input `{variable.name}`: {error}") from None
            self._unit.set(variable, [value])
        if not self._initialised:
            self._initialise()

    def _advance(self, signals: Mapping[str, float]) -> dict[str, float]:
        self._feed(signals)
        # The unit's time runs only while it is in charge, since FMI allows no gaps.
        self._ticks += 1
        while self._steps < round(self._ticks * self._steps_a_tick):
            self._unit.step(self._steps * self._step, self._step)
            self._steps += 1
        return {variable.name: self._unit.get(variable) for variable in self._outputs}


def _read_description(path: Path) -> Any:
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
    return description


def _steps_a_tick(description: Any, tick: float, pace: float) -> float:
    """FMI 2 has no attribute for a fixed step, so such a unit gives it as its default one.

    The root of a scale seldom leaves a whole number. The unit then takes more at some ticks.
    """
    interface, experiment = description.coSimulation, description.defaultExperiment
    flexible = interface.canHandleVariableCommunicationStepSize
    default = experiment.stepSize if experiment and not flexible else None
    own = float(interface.fixedInternalStepSize or 0) or float(default or 0)
    if not 0 < own < math.inf:
        return 1
    if pace != 1 and own <= pace * tick * (1 + 1e-6):
        return pace * tick / own
    tick *= pace
    count = round(tick / own)
    if not math.isclose(count * own, tick, rel_tol=1e-6):
        fault = "is longer than" if own > tick else "does not divide"
        raise InputError(
            f"its fixed step of {own:g} s {fault} the tick of {tick:g} s. Set `loop.rate` to "
            f"{pace / (max(count, 1) * own):.9g}, or export it with a step that divides the tick."
        )
    return 1 if flexible else count
