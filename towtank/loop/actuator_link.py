"""The service's end of the link to one actuator."""

import math
from collections import deque

from towtank.config.loop import Actuator
from towtank.config.scenario import Fault
from towtank.control.faults import Injector
from towtank.control.messages import Command, Feedback
from towtank.control.states import MOVING
from towtank.control.supervisor import Supervisor
from towtank.sim.devices.actuator import resting_position

_UNCONFIRMED = 0.03  # s of a command's life that may rest on the next feedback alone
_SLOW_CLOCK = 1.25  # times as fast as the actuator's clock that ours may run
_USUAL_CLOCK = 1.02  # the same, for a clock that is any good


class ActuatorLink:
    def __init__(
        self,
        name: str,
        actuator: Actuator,
        step: float,
        timeout: float,
        supervisor: Supervisor,
        faults: list[Fault],
    ) -> None:
        self.actuator = actuator
        self.position = resting_position(actuator)
        self.command = actuator.safe
        self._supervisor, self._timeout = supervisor, timeout
        self._ttl = max(actuator.ttl, 2 * step)
        self._source = f"the actuator `{name}`"
        self._last: Feedback | None = None
        self.dated = -math.inf
        """When its latest feedback was made, closely enough to integrate a speed by."""
        self._arrived = self._made = self._restarted = -math.inf
        self._expires = math.inf
        """When the newest armed command runs out, of those that are known to have got through."""
        self._under_way: deque[tuple[float, float]] = deque(maxlen=1000)
        """For each that would put that off: when it was sent, and when it runs out."""
        self.wants_confirming = False
        out, back = (
            [f for f in faults if f.target in (f"{name}.{end}", f"{name}.link")]
            for end in ("command", "feedback")
        )
        self._out, self._back = Injector[Command](out), Injector[Feedback](back)
        self.is_faulted = bool(out or back)
        supervisor.watch(self._source)

    @property
    def answered(self) -> bool:
        return self._last is not None

    @property
    def says_expired(self) -> bool:
        return self._last is not None and self._last.expired

    def has_lapsed(self, now: float) -> bool:
        """Whether it may have gone to its safe value by itself."""
        return self.has_expired(now) or self.says_expired or now < self._restarted + self._ttl

    def fresh_position(self, now: float) -> float | None:
        return self.position if now <= self._made + self._timeout else None

    def receive(self, feedback: Feedback, now: float, time: float) -> bool:
        """Return False for feedback that is out of order."""
        passed, last = self._back.apply(time, feedback), self._last
        if passed is None:
            return True
        if last is not None and (passed.boot != last.boot or passed.clock < last.clock):
            # Without a `boot`, only silence tells a restarted clock from a late message.
            if passed.boot == last.boot and (
                passed.boot is not None or now - self._arrived <= self.actuator.ttl
            ):
                return False
            self._restarted, last = now, None
            if self._supervisor.state in MOVING:
                self._supervisor.trip(f"{self._source} restarted")
        self._date(passed, last, now)
        self._last, self._arrived, self.position = passed, now, passed.value
        self.confirm(self._made, now)
        if passed.expired and self._expires < math.inf:
            self._expires = -math.inf
            self._under_way.clear()
        if passed.expired:
            self._supervisor.doubt(self._source, ", which takes no commands")
        elif now < self._restarted + self.actuator.ttl:
            self._supervisor.doubt(self._source, ", which has restarted or has a twin")
        elif last is None or passed.clock != last.clock:
            self._supervisor.heard(self._source, self._made)
        return True

    def _date(self, feedback: Feedback, last: Feedback | None, now: float) -> None:
        """By the actuator's own clock, so that what has waited in a queue is not taken for new."""
        passed = feedback.clock - last.clock if last else math.inf
        made = self._made + _SLOW_CLOCK * passed if last else now
        dated = self.dated + _USUAL_CLOCK * passed if last else now
        # A clock that has stood still is trusted again after a while.
        oldest = now - 2 * max(self._ttl, self._timeout)
        self._made, self.dated = min(now, max(made, oldest)), min(now, max(dated, oldest))

    def confirm(self, sent: float, now: float) -> None:
        """The broker has passed on a message of this time, and so the commands from before.

        Word that comes after the expiry does not undo it, though no tick has seen it yet.
        """
        while self._under_way and self._under_way[0][0] <= sent and not self.has_expired(now):
            self._expires = self._under_way.popleft()[1]

    def hold_arming(self) -> None:
        """However soon the rig is armed again, the safe value is sent first."""
        if self._expires < math.inf:
            self._supervisor.doubt(self._source)

    def has_expired(self, now: float) -> bool:
        """By its own word or by our clock, since it need not say so, nor be heard."""
        return now > self._expires

    def message(self, run: str, tick: int, now: float, *, armed: bool) -> Command:
        expires, way = self._made + self._ttl + 1e-9, self._under_way
        if not armed or math.isinf(self._expires) or self.actuator.source == "simulated":
            self._expires = expires if armed else math.inf
            way.clear()
        elif expires > (way[-1][1] if way else self._expires):
            way.append((now, expires))
            self.wants_confirming |= expires > self._expires + _UNCONFIRMED
        boot, seen = (self._last.boot, self._last.clock) if self._last else (None, None)
        return Command(self.command, run, tick, boot, seen, self.actuator.ttl, armed)

    def pass_on(self, command: Command, time: float) -> Command | None:
        """Through any injected faults."""
        return self._out.apply(time, command)
