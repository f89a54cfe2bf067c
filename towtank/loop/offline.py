"""The closed loop flat out, against simulated actuators in the same process."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from towtank.common.arrays import Block
from towtank.common.errors import InputError
from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario
from towtank.control.controller import Controller
from towtank.control.messages import Command
from towtank.control.states import Event, State
from towtank.loop.closed_loop import ClosedLoop
from towtank.sim.devices.actuator import LocalActuator, LocalCarriage
from towtank.sim.devices.carriage import Drive
from towtank.sim.vessel.ranges import range_warnings, top_speed

MAX_TICKS = 20_000_000


class LocalBench:
    """Stands where the broker and the actuators would. Timeouts count simulated time."""

    def __init__(self, loop: ClosedLoop, drive: Drive | None = None) -> None:
        """`drive` is that of a simulated tank, which the carriage then moves."""
        self._loop = loop
        self._actuators = {
            name: LocalActuator(link.actuator, loop.step, loop.run, loop.rig.pace_of(name))
            for name, link in loop.links.items()
        }
        if drive is not None:
            carriage = loop.links[CARRIAGE].actuator
            self._actuators[CARRIAGE] = LocalCarriage(carriage, loop.step, loop.run, drive)
        for name, actuator in self._actuators.items():
            loop.feedback(name, actuator.greeting(), 0.0)

    def exchange(self) -> None:
        """Send this tick's commands and take the feedback."""
        self.answer(self._loop.decide(self._loop.time))

    def answer(self, commands: Mapping[str, Command | None]) -> None:
        loop, time = self._loop, self._loop.time
        for name, command in commands.items():
            loop.feedback(name, self._actuators[name].answer(command, time), time + loop.step)
            loop.links[name].confirm(time, time)


class SignalLog:
    def __init__(self, names: list[str]) -> None:
        self._names, self._values = names, array("d")

    def __len__(self) -> int:
        return len(self._values) // len(self._names)

    def add(self, signals: Mapping[str, float]) -> None:
        self._values.extend(map(signals.__getitem__, self._names))

    def take(self) -> Block:
        table, self._values = np.frombuffer(self._values).reshape(-1, len(self._names)), array("d")
        return dict(zip(self._names, np.ascontiguousarray(table.T), strict=True))


@dataclass(frozen=True)
class Simulation:
    signals: Block
    """Every loop signal at every tick, by name."""
    trips: list[tuple[float, str]]
    """When the supervisor tripped, and why."""
    warnings: list[str]
    states: list[tuple[float, State]] = field(default_factory=list)
    """Each change of the supervisor's state, with its time."""

    @property
    def final(self) -> dict[str, float]:
        return {name: float(values[-1]) for name, values in self.signals.items()}


def simulate(
    rig: Rig,
    duration: float,
    *,
    controller: Controller | None = None,
    scenario: Scenario | None = None,
) -> Simulation:
    """Run the rig's loop for `duration` seconds. Every actuator is simulated.

    `controller` takes the place of the rig's governor.
    """
    if not 0 <= (count := duration * rig.loop.rate) <= MAX_TICKS:
        raise InputError(f"{duration:g} s is {count:.9g} ticks, and the limit is {MAX_TICKS}.")
    ticks = round(count)
    loop = offline_loop(rig, scenario, controller)
    bench, log = LocalBench(loop), SignalLog(list(loop.signals))
    try:
        for tick in range(ticks + 1):
            if tick:
                loop.advance()
            bench.exchange()
            log.add(loop.signals)
    finally:
        loop.close()
    signals = log.take()
    assert loop.vessel is not None
    warnings = loop.vessel.warnings + loop.warnings + range_warnings(rig, top_speed(signals))
    return Simulation(signals, loop.trips, warnings, loop.states)


def offline_loop(
    rig: Rig, scenario: Scenario | None = None, controller: Controller | None = None
) -> ClosedLoop:
    if rig.vessel is None:
        raise InputError(f"The rig `{rig.name}` has no `vessel`, so there is nothing to simulate.")
    loop = ClosedLoop(rig.without_carriage(), scenario=scenario, controller=controller)
    if loop.governor.outside:
        raise InputError(
            "governor.source: an outside controller needs a broker. Use `towtank run --pace max`."
        )
    if loop.channels:
        raise InputError(
            f"The loop uses the instruments' `{next(iter(loop.channels))}`, which only "
            "`towtank run` reads."
        )
    loop.supervisor.handle(Event.ARM, "arming")
    return loop
