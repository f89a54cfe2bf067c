"""The service's end of the link to one actuator."""

import math

from towtank.config.loop import Actuator
from towtank.config.scenario import Fault
from towtank.control.faults import Injector
from towtank.control.messages import Command, Feedback
from towtank.control.supervisor import State, Supervisor
from towtank.sim.devices.actuator import resting_position


class ActuatorLink:
    def __init__(
        self, name: str, actuator: Actuator, supervisor: Supervisor, faults: list[Fault]
    ) -> None:
        self.actuator = actuator
        self.position = resting_position(actuator)
        self.command = actuator.safe
        self._supervisor = supervisor
        self._source = f"the actuator `{name}`"
        self._last: Feedback | None = None
        self._heard = -math.inf
        self._out = Injector[Command](
            f for f in faults if f.target in (f"{name}.command", f"{name}.link")
        )
        self._back = Injector[Feedback](
            f for f in faults if f.target in (f"{name}.feedback", f"{name}.link")
        )
        supervisor.watch(self._source)

    @property
    def answered(self) -> bool:
        return self._last is not None

    def receive(self, feedback: Feedback, now: float, time: float) -> bool:
        """Return False for feedback that is out of order."""
        passed, last = self._back.apply(time, feedback), self._last
        if passed is None:
            return True
        if last is not None and (passed.boot != last.boot or passed.clock < last.clock):
            # Without a `boot`, only silence tells a restarted clock from a late message.
            if passed.boot == last.boot and (
                passed.boot is not None or now - self._heard <= self.actuator.ttl
            ):
                return False
            if self._supervisor.state is State.RUNNING:
                self._supervisor.trip(f"{self._source} restarted")
        # One that speaks but gets no commands is as good as silent.
        fresh = last is None or passed.clock != last.clock
        if fresh and not (passed.expired and self._supervisor.state is State.RUNNING):
            self._supervisor.heard(self._source, now)
        self._last, self._heard, self.position = passed, now, passed.value
        return True

    def message(self, run: str, tick: int) -> Command:
        boot, seen = (self._last.boot, self._last.clock) if self._last else (None, None)
        return Command(self.command, run, tick, boot, seen, self.actuator.ttl)

    def send(self, run: str, tick: int, time: float) -> Command | None:
        return self._out.apply(time, self.message(run, tick))
