"""What reaches the tick over MQTT: feedback, an outside controller's demands, and its orders."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from towtank.common.errors import InputError
from towtank.loop.closed_loop import ClosedLoop
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError
from towtank.service import orders

_ECHO = 0.5  # s within which capture passes on a stop


class Inbox:
    def __init__(
        self,
        loop: ClosedLoop,
        pace: float,
        clock: Callable[[], float],
        now: Callable[[], float],
        refused: Counter[str],
        on_event: Callable[[str, dict[str, Any]], None],
        on_demand: Callable[[], None],
    ) -> None:
        """`clock` gives the run's time, and `now` that by which silence is timed."""
        self._loop, self._pace, self._now = loop, pace, now
        self._refused, self._on_demand = refused, on_demand
        self._lockstep = math.isinf(pace)
        self._orders = orders.Orders(
            loop.run,
            clock,
            pace,
            refused,
            lambda action, reason: on_event("refused", {"action": action, "reason": reason}),
        )
        feedback = [] if self._lockstep else [f"actuators/{name}/feedback" for name in loop.links]
        self.topics = ["operator", *feedback, *["demands"] * loop.governor.outside]
        self._stopped = -math.inf
        self.in_charge = False
        self.answered = -1
        """The latest tick that the outside controller has answered."""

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
            elif not self._loop.feedback(
                topic.split("/")[1], payloads.feedback(message), self._now()
            ):
                raise RefusedError("out of order")
        except RefusedError as error:
            self._refused[str(error)] += 1

    def stop_unless_heard(self) -> None:
        """Its echo must not undo a `reset` and an `arm` that followed the stop itself."""
        if self._now() > self._stopped + _ECHO:
            orders.supervise(self._loop.supervisor, "stop")

    def _obey(self, order: orders.Order) -> None:
        if order["action"] == "stop":
            self._stopped = self._now()
        elif not self.in_charge:
            raise InputError(orders.NOT_IN_CHARGE)
        if order["action"] == "set":
            self._loop.change(payloads.numbers(order.get("values")))
        else:
            orders.supervise(self._loop.supervisor, order["action"])

    def _demand(self, message: dict[str, Any]) -> None:
        loop = self._loop
        tick = payloads.typed(message.get("tick"), int)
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
        loop.demand(values, self._now())
        self._on_demand()
