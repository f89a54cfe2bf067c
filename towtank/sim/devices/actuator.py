"""A simulated actuator."""

from towtank.config.loop import Actuator
from towtank.control.messages import Command, Feedback
from towtank.control.watchdog import Watchdog
from towtank.dsp.lag import lag_share
from towtank.sim.devices.carriage import Drive


def resting_position(actuator: Actuator) -> float:
    low, high = actuator.travel
    return min(max(actuator.safe if actuator.kind == "positioning" else 0.0, low), high)


class ActuatorModel:
    def __init__(self, actuator: Actuator, position: float | None = None) -> None:
        self._actuator = actuator
        self._followed = actuator.safe
        self.position = resting_position(actuator) if position is None else position
        if position is not None and actuator.kind == "positioning":
            self._followed = position

    def move(self, command: float, step: float) -> float:
        """Follow a command for `step` seconds, and return the position reached."""
        actuator = self._actuator
        share = lag_share(actuator.lag, step)
        self._followed = share * command + (1 - share) * self._followed
        target = self._followed
        if actuator.kind == "integrating":
            target = self.position + self._followed * step
        if actuator.rate_limit is not None:
            reach = actuator.rate_limit * step
            target = min(max(target, self.position - reach), self.position + reach)
        low, high = actuator.travel
        self.position = min(max(target, low), high)
        return self.position


class LocalActuator:
    """The model behind its watchdog, on simulated time, for a loop that runs flat out."""

    def __init__(self, actuator: Actuator, step: float, run: str, pace: float = 1.0) -> None:
        """It begins as a rig that was idle leaves it, with a live command to be safe.

        `pace` is the model's seconds for each of the watchdog's.
        """
        self._model, self._step, self._pace = ActuatorModel(actuator), step, pace
        self._ttl = max(actuator.ttl, 2 * step) + step  # its feedback is a tick old when it is used
        self._watchdog = Watchdog("local", actuator.safe, self._ttl)
        self._watchdog.offer(Command(actuator.safe, run, -1, "local", 0.0, self._ttl), 0.0)

    def greeting(self) -> Feedback:
        return Feedback(self._model.position, -self._step, "local")

    def answer(self, command: Command | None, time: float) -> Feedback:
        if command is not None:
            self._watchdog.offer(command._replace(ttl=self._ttl), time)
        return Feedback(self._move(time), time, "local", self._watchdog.expired(time))

    def _move(self, time: float) -> float:
        return self._model.move(self._watchdog.value(time), self._step * self._pace)


class LocalCarriage(LocalActuator):
    """The same before the drive of a simulated tank."""

    def __init__(self, actuator: Actuator, step: float, run: str, drive: Drive) -> None:
        super().__init__(actuator, step, run)
        self._drive = drive

    def _move(self, time: float) -> float:
        if self._watchdog.expired(time):
            self._drive.brake(time + self._step)
        else:
            self._drive.follow(self._watchdog.value(time), time + self._step)
        return self._drive.speed
