"""The operator's orders. The tick takes its own straight from the broker, without delay."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Any

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.control.states import Event, State
from towtank.control.supervisor import Supervisor
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError

OPERATOR_TTL = 2.0  # s
TICK_ACTIONS = ("stop", "arm", "disarm", "reset", "set")
ACKNOWLEDGED = "acknowledged"
STOPPED = "the operator pressed the emergency stop"
DISARMED = "disarmed"
NOT_IN_CHARGE = "This service is not in charge of the rig."
_REASONS = {"arm": "arming", "disarm": DISARMED, "reset": "not armed"}
_HINTS = {State.TRIPPED: " Reset it first.", State.DISARMING: " Wait until it is idle."}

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
        redate: Callable[[float], float] = lambda seen: seen,
    ) -> None:
        """`redate` gives the run's time for a `seen` that may be on another clock."""
        self._run, self._clock, self._pace, self._redate = run, clock, pace, redate
        self._refused, self._on_refusal = refused, on_refusal

    def carry_out(self, order: Order, action: Action) -> None:
        """If it is for this run, and fresh. A stop is taken from anyone, however late."""
        try:
            if order["action"] != "stop":
                order = order | {"seen": self._seen(order)}
            action(order)
        except RefusedError as error:
            self._refused[str(error)] += 1
        except InputError as error:
            self._on_refusal(order["action"], str(error))

    def _seen(self, order: Order) -> float:
        if order.get("run") != self._run:
            raise RefusedError("other run")
        given = payloads.number(order.get("seen"))
        now, redated = self._clock(), self._redate(given)
        seen = redated if redated <= now + 1e-6 else given
        if not -1e-6 <= now - seen <= OPERATOR_TTL * max(1.0, self._pace):
            self._refused["expired"] += 1
            raise InputError("The order came too late to be safe. Send it again.")
        return seen


def from_ship_time(rig: Rig, signals: Mapping[str, float], seen: float) -> float:
    """With an outside controller, `sensors` has the ship's time during a `ship` row.

    If `seen` is that of a tick of the row under way, return the run's time at that tick.
    """
    ship_time = signals.get("ship_time")
    if not (rig.holds_ship and rig.governor.source == "mqtt" and ship_time and 0 <= seen < 1e9):
        return seen
    later = (seen - ship_time) / rig.ship_pace
    is_tick = abs(math.remainder(later * rig.loop.rate, 1.0)) < 1e-6
    return signals["time"] + later if is_tick else seen


class Stops:
    """Tells a new stop from the repeat of one, by its `id`."""

    def __init__(self) -> None:
        self._ids: deque[str] = deque(maxlen=256)

    def knows(self, name: str | None) -> bool:
        return name in self._ids

    def is_new(self, order: Order, state: State) -> bool:
        """Unless the rig is tripped it is new whatever its `id`, which a sender may use again."""
        if self.knows(name := label(order, "id")):
            return state is not State.TRIPPED
        if name is not None:
            self._ids.append(name)
        return True


class Switches:
    """`stop`, `arm`, `disarm` and `reset`. An order that was given earlier undoes none."""

    def __init__(self, supervisor: Supervisor, clock: Callable[[], float]) -> None:
        self._supervisor, self._clock = supervisor, clock
        self.stops = Stops()
        self._tripped = self._disarmed = -math.inf

    def changed(self) -> None:
        """To be called with each change of the supervisor's state."""
        if self._supervisor.state is State.TRIPPED:
            self._tripped = self._clock()

    def work(self, order: Order) -> None:
        supervisor, action = self._supervisor, order["action"]
        if action == "stop":
            if self.stops.is_new(order, supervisor.state):
                self._tripped = self._clock()
                supervisor.handle(Event.STOP, STOPPED)
            return
        if action != "disarm" and order["seen"] < self._tripped:
            raise InputError(f"The `{action}` was given before the last stop or trip was seen.")
        if action == "arm" and order["seen"] < self._disarmed:
            raise InputError("The `arm` was given before the last `disarm`.")
        if action == "disarm":
            self._disarmed = max(self._disarmed, order["seen"])
        if not supervisor.handle(Event(action), _REASONS[action]):
            hint = _HINTS.get(supervisor.state, "")
            raise InputError(
                f"The rig is {supervisor.state}, so there is nothing to {action}.{hint}"
            )


def read_order(payload: bytes, retained: bool) -> Order:
    order = payloads.parse(payload, retained)
    payloads.typed(order.get("action"), str)
    return order


def label(order: Order, key: str) -> str | None:
    """Its `id` or `sender`. A stop must not fail for the form of either."""
    value = order.get(key)
    return str(value)[:80] if isinstance(value, str | int) else None
