"""The operator's orders. The tick takes its own straight from the broker, without delay."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from towtank.common.errors import InputError
from towtank.control.supervisor import Event, State, Supervisor
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError

OPERATOR_TTL = 2.0  # s
TICK_ACTIONS = ("stop", "arm", "disarm", "reset", "set")
STOPPED = "the operator pressed the emergency stop"
NOT_IN_CHARGE = "This service is not in charge of the rig."

Order = dict[str, Any]
Action = Callable[[Order], None]
"""It raises InputError to refuse, with the reason."""


class Orders:
    def __init__(
        self,
        run: str,
        clock: Callable[[], float],
        pace: float,
        refused: Counter[str],
        on_refusal: Callable[[str, str], None],
    ) -> None:
        self._run, self._clock, self._pace = run, clock, pace
        self._refused, self._on_refusal = refused, on_refusal

    def carry_out(self, order: Order, action: Action) -> None:
        """If it is for this run, and fresh. A stop is taken from anyone, however late."""
        try:
            if order["action"] != "stop":
                self._check(order)
            action(order)
        except RefusedError as error:
            self._refused[str(error)] += 1
        except InputError as error:
            self._on_refusal(order["action"], str(error))

    def _check(self, order: Order) -> None:
        if order.get("run") != self._run:
            raise RefusedError("other run")
        age = self._clock() - payloads.number(order.get("seen"))
        if not -1e-6 <= age <= OPERATOR_TTL * max(1.0, self._pace):
            self._refused["expired"] += 1
            raise InputError("The order came too late to be safe. Send it again.")


def read_order(payload: bytes, retained: bool) -> Order:
    order = payloads.parse(payload, retained)
    payloads.typed(order.get("action"), str)
    return order


def supervise(supervisor: Supervisor, action: str) -> None:
    """Carry out `stop`, `arm`, `disarm` or `reset`."""
    reasons = {"arm": "arming", "disarm": "disarmed", "reset": "not armed"}
    if action == "stop":
        supervisor.trip(STOPPED)
    elif not supervisor.handle(Event(action), reasons[action]):
        hint = " Reset it first." if supervisor.state is State.TRIPPED else ""
        raise InputError(f"The rig is {supervisor.state}, so there is nothing to {action}.{hint}")
