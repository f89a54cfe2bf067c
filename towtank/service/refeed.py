"""Feeds a recording's own bytes and orders to a session again, which gives the live results."""

import base64
from collections.abc import Iterator
from typing import Any

from towtank.common.errors import InputError
from towtank.daq.recording.format import EVENTS, RAW
from towtank.daq.recording.reader import Recording
from towtank.service.session import Session


class Refeed:
    def __init__(self, recording: Recording, session: Session) -> None:
        assert session.tank is not None
        self._recording, self._session, self._tank = recording, session, session.tank
        self._has_day = False
        self.continued = False
        """The live run went on in another file."""

    def arrivals(self) -> Iterator[float]:
        """Yields each message's time before it is fed."""
        try:
            if state := self._recording.state():
                yield float(state["time"])
                self._resume(state)
            for topic, message in self._recording.messages(RAW, EVENTS):
                yield (at := float(message["time"]))
                if topic == RAW:
                    self._session.feed(message["instrument"], at, base64.b64decode(message["data"]))
                else:
                    self._event(message)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._recording.path}: a message is damaged: {error!r}.") from None

    def _resume(self, state: dict[str, Any]) -> None:
        """The earlier tows are recorded when the analysis has closed them, which is a bit later."""
        events = (message for _, message in self._recording.messages(EVENTS))
        if day := next((event for event in events if event.get("kind") == "day"), None):
            self._event(day)
        self._tank.resume(state)

    def _event(self, event: dict[str, Any]) -> None:
        tank = self._tank
        match event.get("kind"):
            case "opened":
                tank.opened(event["instrument"], float(event["time"]))
            case "zero":
                tank.zeroed(event["offsets"])
            case "tare":
                tank.set_tare(event["offsets"])
            case "direction":
                tank.count(event["direction"])
            case "label":
                tank.relabel(event)
            case "day" if not self._has_day:
                self._has_day = True
                tank.carry_on(event)
            case "ended":
                self.continued = bool(event.get("continued"))
