"""What reaches capture over MQTT: the orders that are not the tick's, and word of a rival."""

from collections import deque
from typing import TYPE_CHECKING

from towtank.common.errors import InputError
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError
from towtank.service import orders
from towtank.service.orders import Action, Order
from towtank.service.tank import Tank
from towtank.service.tick.messages import PassedOnStop

if TYPE_CHECKING:
    from towtank.service.session import Session

TOPICS = ("operator", "health")
_MAX_NOTE, _MAX_LABEL, _MAX_HELD = 2000, 80, 100


class Inbox:
    def __init__(self, session: "Session") -> None:
        self._session, journal = session, session.journal
        self._orders = orders.Orders(
            journal.run,
            journal.clock,
            session.options.pace,
            journal.refused,
            journal.refuse,
            self._redate,
        )
        self._stops = orders.Stops()
        self._held: deque[Order] | None = None
        self.rival: str | None = None
        """The run of another service that has this rig's name."""
        self.actions: dict[str, Action] = {
            **dict.fromkeys(orders.TICK_ACTIONS[1:], self._supervise),
            "zero": lambda order: self._tank("The rig has no instruments to zero.").zeroing.order(),
            "note": self._note,
            "record": self._record,
            "label": self._label,
            "direction": self._direction,
        }

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        journal, tick = self._session.journal, self._session.tick
        try:
            if topic == "health":
                if journal.run.encode() not in payload[:40]:
                    self._other_service(payloads.parse(payload, retained))
                return
            order = orders.read_order(payload, retained)
        except RefusedError as error:
            journal.refused[str(error)] += 1
            return
        if order["action"] != "stop" or self._stops.is_new(order, self._session.status.state):
            sender = orders.label(order, "sender")
            journal.event("order", {"action": order["action"][:40], "sender": sender})
        if order["action"] == "stop":
            self._stop(order)
        elif tick is not None and tick.failure is None and order["action"] in orders.TICK_ACTIONS:
            return
        elif self._held is not None:
            if len(self._held) < _MAX_HELD:
                self._held.append(order)
            else:
                journal.refused["too many"] += 1
        else:
            self._orders.carry_out(order, self._obey)

    def _redate(self, seen: float) -> float:
        report = self._session.tick and self._session.tick.report
        return orders.from_ship_time(self._session.rig, report.final if report else {}, seen)

    def _stop(self, order: Order) -> None:
        """A tick that answers acknowledges for itself. One that does not has tripped the rig."""
        session, name = self._session, orders.label(order, "id")
        if session.tick is None:
            session.supervise(order)
        else:
            session.tick.send(PassedOnStop(name))
        if session.status.has_name and (session.tick is None or session.tick.state != "running"):
            session.journal.publish(orders.ACKNOWLEDGED, {"id": name})

    def _obey(self, order: Order) -> None:
        journal = self._session.journal
        if not journal.has_begun or self._session.ending or self.rival is not None:
            raise InputError(orders.NOT_IN_CHARGE)
        if order["action"] in self.actions:
            self.actions[order["action"]](order)
        else:
            journal.refused["malformed"] += 1
            raise InputError(f"The actions are stop, {', '.join(self.actions)}.")

    def _other_service(self, health: Order) -> None:
        """The younger of two services gives way. Each actuator follows one run in any case."""
        session = self._session
        run, age = payloads.typed(health.get("run"), str), payloads.number(health.get("time"))
        if not session.status.has_name:
            self.rival = self.rival or run
        elif age > session.journal.clock() - 0.5 and self.rival is None:
            self.rival = run
            session.give_way(f"another service (run {run:.40}) has the same name")

    def _supervise(self, order: Order) -> None:
        """Where there is no tick to do it."""
        if self._session.tick is not None:
            raise InputError("The tick has ended. To run the loop, start the service again.")
        if order["action"] == "set":
            raise InputError("The rig has no loop, so it has nothing to set.")
        self._session.supervise(order)

    def _tank(self, otherwise: str = "The rig has no instruments, so it has no tows.") -> Tank:
        if self._session.tank is None:
            raise InputError(otherwise)
        return self._session.tank

    def _note(self, order: Order) -> None:
        text = payloads.typed(order.get("text"), str)
        if not 0 < len(text) <= _MAX_NOTE:
            raise InputError(f"A note has 1 to {_MAX_NOTE} characters.")
        self._session.journal.event("note", {"text": text})

    def _label(self, order: Order) -> None:
        tank, number = self._tank(), payloads.typed(order.get("tow"), int, type(None))
        text = payloads.typed(order.get("text"), str, type(None))
        struck = payloads.typed(order.get("struck"), bool, type(None))
        if (text is None and struck is None) or len(text or "") > _MAX_LABEL:
            raise InputError(f"Give `struck`, or a `text` of up to {_MAX_LABEL} characters.")
        tank.label(number, text and " ".join(text.split()), struck)

    def _direction(self, order: Order) -> None:
        self._tank().count(payloads.typed(order.get("direction"), str))

    def _record(self, order: Order) -> None:
        """The orders after it wait for the new file, since that is where they belong."""

        def done(refusal: str | None) -> None:
            if refusal is not None:
                self._session.journal.refuse("record", refusal)
            held, self._held = self._held, None
            while held and self._held is None:
                self._orders.carry_out(held.popleft(), self._obey)
            if held and self._held is not None:
                self._held += held

        self._held = deque()
        self._session.recordings.next("the operator started a new recording", done)
