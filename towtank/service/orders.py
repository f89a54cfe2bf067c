"""Everything that reaches the service over MQTT, the operator's orders among it."""

import threading
from collections.abc import Callable
from typing import Any

from towtank.common.errors import InputError
from towtank.control.supervisor import Event, State
from towtank.mqtt import payloads
from towtank.mqtt.payloads import RefusedError
from towtank.service.session import Session

OPERATOR_TTL = 2.0  # s
_MAX_NOTE, _MAX_LABEL = 2000, 80


class Inbox:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.rival: str | None = None
        """The run of another service that has this rig's name."""
        self.actions: dict[str, Callable[[dict[str, Any]], None]] = {
            "arm": self._arm,
            "disarm": self._disarm,
            "reset": self._reset,
            "zero": self._zero,
            "set": self._set,
            "note": self._note,
            "record": self._record,
            "label": self._label,
            "direction": self._direction,
        }

    def topics(self) -> list[str]:
        bench = self._session.bench
        return ["operator", "health", *(bench.topics() if bench else ())]

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        session = self._session
        try:
            if topic == "health":
                if session.journal.run.encode() not in payload[:40]:
                    self._other_service(payloads.parse(payload, retained))
            elif topic == "operator":
                self._operate(payloads.parse(payload, retained))
            elif session.bench is not None:
                session.bench.receive(topic, payloads.parse(payload, retained))
        except RefusedError as error:
            session.journal.refused[str(error)] += 1

    def _other_service(self, health: dict[str, Any]) -> None:
        """The younger of two services gives way. Each actuator follows one run in any case."""
        session = self._session
        run, age = payloads.typed(health.get("run"), str), payloads.number(health.get("time"))
        if not session.has_name:
            self.rival = self.rival or run
        elif age > session.journal.clock() - 0.5 and self.rival is None:
            self.rival, session.has_name = run, False
            if session.bench is not None:
                session.bench.stop()
                session.bench.muted = True
            session.supervisor.trip(f"another service (run {run:.40}) has the same name")

    def _operate(self, message: dict[str, Any]) -> None:
        session = self._session
        action = payloads.typed(message.get("action"), str)
        if action == "stop":  # from anyone, however late
            session.supervisor.trip("the operator pressed the emergency stop")
            return
        if message.get("run") != session.journal.run:
            raise RefusedError("other run")
        age = session.journal.clock() - payloads.number(message.get("seen"))
        try:
            if not -1e-6 <= age <= OPERATOR_TTL * max(1.0, session.options.pace):
                session.journal.refused["expired"] += 1
                raise InputError("The order came too late to be safe. Send it again.")
            if session.journal.recorder is None or self.rival is not None:
                raise InputError("This service is not in charge of the rig.")
            if action not in self.actions:
                session.journal.refused["malformed"] += 1
                raise InputError(f"The actions are stop, {', '.join(self.actions)}.")
            self.actions[action](message)
        except InputError as error:
            session.journal.event("refused", {"action": action[:40], "reason": str(error)})

    def _require(self, changed: bool, action: str) -> None:
        if not changed:
            state = self._session.supervisor.state
            hint = " Reset it first." if state is State.TRIPPED else ""
            raise InputError(f"The rig is {state}, so there is nothing to {action}.{hint}")

    def _arm(self, message: dict[str, Any]) -> None:
        self._require(self._session.arm(), "arm")

    def _disarm(self, message: dict[str, Any]) -> None:
        self._require(self._session.supervisor.handle(Event.DISARM, "disarmed"), "disarm")

    def _reset(self, message: dict[str, Any]) -> None:
        self._require(self._session.supervisor.handle(Event.RESET, "not armed"), "reset")

    def _zero(self, message: dict[str, Any]) -> None:
        if self._session.tank is None:
            raise InputError("The rig has no instruments to zero.")
        self._session.tank.zero()

    def _set(self, message: dict[str, Any]) -> None:
        if self._session.bench is None:
            raise InputError("The rig has no loop, so it has nothing to set.")
        self._session.bench.loop.change(payloads.numbers(message.get("values")))

    def _note(self, message: dict[str, Any]) -> None:
        text = payloads.typed(message.get("text"), str)
        if not 0 < len(text) <= _MAX_NOTE:
            raise InputError(f"A note has 1 to {_MAX_NOTE} characters.")
        self._session.journal.event("note", {"text": text})

    def _label(self, message: dict[str, Any]) -> None:
        if self._session.tank is None:
            raise InputError("The rig has no instruments, so it has no tows.")
        number = payloads.typed(message.get("tow"), int, type(None))
        text = payloads.typed(message.get("text"), str, type(None))
        struck = payloads.typed(message.get("struck"), bool, type(None))
        if (text is None and struck is None) or len(text or "") > _MAX_LABEL:
            raise InputError(f"Give `struck`, or a `text` of up to {_MAX_LABEL} characters.")
        self._session.tank.label(number, text and " ".join(text.split()), struck)

    def _direction(self, message: dict[str, Any]) -> None:
        if self._session.tank is None:
            raise InputError("The rig has no instruments, so it has no tows.")
        self._session.tank.count(payloads.typed(message.get("direction"), str))

    def _record(self, message: dict[str, Any]) -> None:
        threading.Thread(target=self._session.next_recording().close).start()
        self._session.journal.event("recording", {"path": str(self._session.recordings[-1])})
