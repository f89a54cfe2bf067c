"""Decides whether the actuators may be commanded, and within what limits."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from enum import StrEnum

from towtank.config import loop as config

_OVERRUN_WINDOW = 5.0  # s


class State(StrEnum):
    IDLE = "idle"
    ARMING = "arming"
    RUNNING = "running"
    TRIPPED = "tripped"


class Event(StrEnum):
    ARM = "arm"
    ALL_HEARD = "all heard"
    DISARM = "disarm"
    FAULT = "fault"
    RESET = "reset"


TRANSITIONS = {
    (State.IDLE, Event.ARM): State.ARMING,
    (State.IDLE, Event.FAULT): State.TRIPPED,
    (State.ARMING, Event.ALL_HEARD): State.RUNNING,
    (State.ARMING, Event.DISARM): State.IDLE,
    (State.ARMING, Event.FAULT): State.TRIPPED,
    (State.RUNNING, Event.DISARM): State.IDLE,
    (State.RUNNING, Event.FAULT): State.TRIPPED,
    (State.TRIPPED, Event.RESET): State.IDLE,
}
"""Any other event changes nothing. Only in RUNNING does a demand reach an actuator."""


def trip_warning(time: float, reason: str) -> str:
    return f"The supervisor tripped at {time:.2f} s: {reason}."


class Supervisor:
    def __init__(
        self, settings: config.Supervisor, rate: float, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self._settings = settings
        self.state = State.IDLE
        self.reason = "not armed"
        self.has_run = False
        self._on_change = on_change
        self._heard: dict[str, float] = {}
        self._grace: dict[str, float] = {}
        self._out_since: dict[int, float] = {}
        self._overruns: deque[int] = deque()
        self._window = round(_OVERRUN_WINDOW * rate)

    def handle(self, event: Event, reason: str) -> bool:
        """Return whether the state changed."""
        state = TRANSITIONS.get((self.state, event))
        if state is None:
            return False
        self.state, self.reason = state, reason
        self.has_run |= state is State.RUNNING
        self._out_since.clear()
        self._overruns.clear()
        self._on_change()
        return True

    def trip(self, reason: str) -> None:
        self.handle(Event.FAULT, reason)

    def watch(self, source: str, grace: float = 0.0) -> None:
        """Add something that must keep speaking, named in words: "the actuator `fuel`".

        `grace` lengthens the timeout for one that is slow by nature.
        """
        self._heard.setdefault(source, -math.inf)
        self._grace[source] = grace

    def heard(self, source: str, now: float) -> None:
        if source in self._heard:
            self._heard[source] = now

    def silent(self, now: float) -> list[str]:
        limit = now - self._settings.timeout
        return [name for name, last in self._heard.items() if last + self._grace[name] < limit]

    def check(self, now: float, signals: Mapping[str, float]) -> None:
        """Once a tick. Silence is timed by `now`, and an alarm's dwell by the signal `time`."""
        if not all(map(math.isfinite, signals.values())):
            name = next(name for name, value in signals.items() if not math.isfinite(value))
            self.trip(f"`{name}` is not a finite number")
        if self.state not in (State.ARMING, State.RUNNING):
            return
        silent = self.silent(now)
        if self.state is State.ARMING:
            if silent:
                self.reason = f"waiting for {' and '.join(silent)}"
                return
            self.handle(Event.ALL_HEARD, "")
        if silent:
            self.trip(f"{' and '.join(silent)} fell silent for {self._settings.timeout:g} s")
        for number, alarm in enumerate(self._settings.alarms):
            value = signals[alarm.signal]
            if alarm.min is not None and value < alarm.min:
                bound = f"below {alarm.min:g}"
            elif alarm.max is not None and value > alarm.max:
                bound = f"above {alarm.max:g}"
            else:
                self._out_since.pop(number, None)
                continue
            if signals["time"] - self._out_since.setdefault(number, signals["time"]) >= alarm.dwell:
                self.trip(f"`{alarm.signal}` was {bound} for {alarm.dwell:g} s")

    def overran(self, tick: int) -> None:
        if self.state is not State.RUNNING:
            return
        self._overruns.append(tick)
        while self._overruns[0] <= tick - self._window:
            self._overruns.popleft()
        if len(self._overruns) > self._settings.overrun_budget * self._window:
            self.trip(
                f"over {self._settings.overrun_budget:.0%} of the ticks in {_OVERRUN_WINDOW:g} s "
                "were overruns"
            )


def command_limits(actuator: config.Actuator, last: float, step: float) -> tuple[float, float]:
    """The range of the next command, given the one before."""
    low, high = actuator.command_range
    if actuator.kind == "positioning" and actuator.rate_limit is not None:
        reach = actuator.rate_limit * step
        return max(low, last - reach), min(high, last + reach)
    return low, high
