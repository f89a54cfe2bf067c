"""What reaches the tick over MQTT: feedback, an outside controller's demands, and its orders."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from towtank.common.errors import InputError
from towtank.control.messages import Feedback
from towtank.control.states import State
from towtank.loop.closed_loop import ClosedLoop
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError
from towtank.service import orders
from towtank.service.tick.routes import Routes

ECHO = "echo"
_PASSING_ON = 0.5  # s within which capture passes on a stop


class Inbox:
    def __init__(
        self,
        loop: ClosedLoop,
        pace: float,
        clock: Callable[[], float],
        now: Callable[[], float],
        on_event: Callable[[str, dict[str, Any]], None],
        on_demand: Callable[[], None],
        acknowledge: Callable[[str | None], None],
    ) -> None:
        """`clock` gives the run's time, and `now` that by which silence is timed."""
        self._loop, self._pace, self._now = loop, pace, now
        self._on_demand, self._acknowledge = on_demand, acknowledge
        self._lockstep = math.isinf(pace)
        self.refused: Counter[str] = Counter()
        self._orders = orders.Orders(
            loop.run,
            clock,
            pace,
            self.refused,
            lambda action, reason: on_event("refused", {"action": action, "reason": reason}),
            lambda seen: orders.from_ship_time(loop.rig, loop.signals, seen),
        )
        self._switches = orders.Switches(loop.supervisor, clock)
        self._warn: Callable[[str], None] = lambda text: on_event("warning", {"text": text})
        self._explained: set[str] = set()  # the topics of whose faults the user has been told
        self.routes = Routes(loop.rig, loop.run, self._warn)
        feedback = [] if self._lockstep else [f"actuators/{name}/feedback" for name in loop.links]
        self.topics = ["operator", ECHO, *feedback, *["demands"] * loop.governor.outside]
        self._stopped = -math.inf
        self.echoed = -math.inf
        """When the broker last showed that a stop could get through, or arming began."""
        self.in_charge = False
        self.answered = -1
        """The latest tick that the outside controller has answered."""
        self._first_armed = math.inf

    def state_changed(self) -> None:
        self._switches.changed()
        if self._loop.supervisor.state is State.ARMING:
            self._first_armed, self.echoed = math.inf, self._now()

    def sensors_sent(self) -> None:
        """An outside controller has no say until it has been told of this arming."""
        if self._loop.supervisor.state is State.ARMING:
            self._first_armed = min(self._first_armed, self._loop.tick)

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == "operator":
            with contextlib.suppress(RefusedError):  # capture counts what is no order at all
                order = orders.read_order(payload, retained)
                if order["action"] in orders.TICK_ACTIONS:
                    self._orders.carry_out(order, self._obey)
            return
        try:
            message = payloads.parse(payload, retained)
            if topic == "demands":
                self._demand(message)
            elif topic != ECHO:
                self._feedback(topic.split("/")[1], payloads.feedback(message))
            elif message.get("run") == self._loop.run:
                self._echo(payloads.number(message.get("sent")))
        except RefusedError as error:
            self.refused[str(error)] += 1
            if error.why and topic not in self._explained:
                self._explained.add(topic)
                self._warn(f"A message on `{topic}` was dropped as {error}: {error.why}.")

    def stop_unless_heard(self, name: str | None) -> None:
        """Its echo must not undo a `reset` and an `arm` that followed the stop itself."""
        heard = self._switches.stops.knows(name) or self._now() <= self._stopped + _PASSING_ON
        if not heard:
            self._stop({"action": "stop", "id": name})

    def _stop(self, order: orders.Order) -> None:
        self._switches.work(order)
        self._acknowledge(orders.label(order, "id"))

    def _obey(self, order: orders.Order) -> None:
        if order["action"] == "stop":
            self._stopped = self._now()
            self._stop(order)
        elif not self.in_charge:
            raise InputError(orders.NOT_IN_CHARGE)
        elif order["action"] == "set":
            self._loop.change(payloads.numbers(order.get("values")))
        else:
            self._switches.work(order)

    def _echo(self, sent: float) -> None:
        self.echoed = max(self.echoed, sent)
        for link in self._loop.links.values():
            link.confirm(sent, self._now())

    def _feedback(self, name: str, feedback: Feedback) -> None:
        self.routes.admit(name, feedback)
        if not self._loop.feedback(name, feedback, self._now()):
            raise RefusedError("out of order")

    def _demand(self, message: dict[str, Any]) -> None:
        loop = self._loop
        tick = payloads.typed(message.get("tick"), int, key="`tick`")
        values = payloads.numbers(message.get("values"))
        if message.get("run") != loop.run:
            raise RefusedError("other run")
        if not values or not set(values) <= set(loop.links):
            raise RefusedError("malformed")
        age = (loop.tick - tick) * loop.step / self._pace
        late = tick != loop.tick if self._lockstep else age > loop.rig.supervisor.timeout
        if late or not self.answered < tick <= loop.tick:
            raise RefusedError("out of order")
        self.answered = tick
        if tick >= self._first_armed:
            loop.demand(values, self._now())
        self._on_demand()
