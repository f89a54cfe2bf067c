"""What the page knows of the run so far, in bounded memory."""

import contextlib
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import orjson

from towtank.config.calibration import LOADS
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.daq.units import unit_of
from towtank.page.rows import Rows
from towtank.page.series import MAX_POINTS, Samples, Series
from towtank.page.tows import Tows

_TERMS = ("b", "c", "added_mass", "total_mass")
_PARTS = ("value", "low", "high")


class History:
    def __init__(
        self,
        rig: Rig,
        actions: list[str],
        clock: Callable[[], float] = time.perf_counter,
        pace: float = 1.0,
    ) -> None:
        self._clock, self.name = clock, rig.name
        self._id = secrets.token_hex(4)
        """By this a browser knows that the server is a new one, which lacks the run's start."""
        self._actuators = {name: each.unit for name, each in rig.all_actuators.items()}
        self._units = {name: unit_of(name) for name in LOADS}
        ranges = {k: v for each in rig.instruments.values() for k, v in each.capacity.items()}
        self._about = {
            "name": rig.name,
            "actions": actions,
            "tank": bool(rig.instruments),
            "channels": list(rig.channels),
            "force": list(signed_terms(rig.acquisition.force)),
            "loads": {name: ranges.get(name) for name in LOADS if name in rig.channels},
            "actuators": list(self._actuators),
            "only_carriage": rig.drives_carriage and len(self._actuators) == 1 and not rig.vessel,
            "path": [point for leg in rig.autopilot.legs for point in leg] or None,
            "most": MAX_POINTS,
            "pace": pace,
            "simulated": list(rig.simulated_instruments),
        }
        self._run: str | None = None
        self._health: dict[str, Any] = {}
        self._heard = self._overloaded = -math.inf
        self._offline = False
        self._tank = Samples()
        self._loop = Series()
        self._estimates = Series(*(f"{term}_{part}" for term in _TERMS for part in _PARTS))
        self._loads: dict[str, Any] = {}
        self._tows = Tows()
        self._rows = Rows(self._id)
        self._early_rows = b""
        """A run's first list comes before its first health, by which the run is known."""
        self._provisional: dict[str, Any] = {}
        self._events: deque[dict[str, Any]] = deque(maxlen=30)
        self._event_count = 0

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        # Anyone may publish on these topics, so what is not as expected is passed over.
        with contextlib.suppress(ValueError, TypeError, KeyError, IndexError, AttributeError):
            message = orjson.loads(payload)
            if topic == "provisional" and message is None:
                self._provisional = {}
            if topic == "programme" and self._run is None:
                self._early_rows = payload
            if topic == "health" and not retained and self._run is None:
                self._run = message["run"]
                if self._run is not None:
                    self.receive("programme", self._early_rows, False)
            if message["run"] == self._run:
                getattr(self, f"_on_{topic}")(message)

    def _on_status(self, status: dict[str, Any]) -> None:
        self._offline = status["state"] == "offline"

    def _on_health(self, health: dict[str, Any]) -> None:
        signals = health["signals"]
        if len(self._loop.columns) == 1:
            self._loop = Series(*(name for name in signals if name != "time"))
            self._units |= {name: unit_of(name, self._actuators) for name in self._loop.columns}
        if signals:
            self._loop.add([float(health["time"]), *map(signals.get, self._loop.columns[1:])])
        self._health, self._heard = health, self._clock()

    def _on_programme(self, message: dict[str, Any]) -> None:
        self._rows.take(message)
        self._tows.expect(self._rows.ways)

    def _on_samples(self, block: dict[str, Any]) -> None:
        self._tank.feed(block)
        self._loads = {name: block[name][-1] for name in LOADS if name in block}
        if any(block["overload"]):
            self._overloaded = self._clock()

    def _on_tow(self, tow: dict[str, Any]) -> None:
        programme = self._health.get("programme") or {}
        driven = bool(programme.get("driven")) and self._health["state"] == "running"
        parking = driven and not self._rows.goes(programme["row"], tow["direction"])
        self._tows.take(tow, parking=parking)
        found = tow["counted"] and not self._tows.is_return(tow) and tow["estimate"]
        if found and not (tow["finished"] and tow["time"] > tow["end"] + 15):
            parts = ((found.get(term) or {}).get(part) for term in _TERMS for part in _PARTS)
            self._estimates.add([float(tow["time"]), *parts])

    def _on_provisional(self, estimate: dict[str, Any]) -> None:
        self._provisional = estimate

    def _on_events(self, event: dict[str, Any]) -> None:
        if event["kind"] == "label":
            self._tows.relabel(event)
        if event["kind"] not in ("opened", "day", "order"):
            self._event_count += 1
            self._events.append(event | {"number": self._event_count})

    def last_frame(self, **more: Any) -> bytes | None:
        """A run ends with its programme, maybe before a browser has asked how that ended."""
        if "programme" not in self._health:
            return None
        no_rows = dict.fromkeys(("tank", "loop", "estimates"), math.inf)
        return self.frame({"run": self._run, **no_rows}, **more)

    def frame(self, seen: dict[str, Any], **more: Any) -> bytes:
        """All that is current, and the rows after those that a browser has `seen`."""
        series = {"tank": self._tank, "loop": self._loop, "estimates": self._estimates}
        seen = seen if seen.get("run") == self._run else {}
        now, early = self._clock(), self._provisional
        return orjson.dumps({
            "run": self._run,
            "server": self._id,
            "about": self._about,
            "units": self._units,
            "age": min(now - self._heard, 1e6),
            "offline": self._offline,
            "health": self._health,
            "loads": self._loads,
            "overloaded": now - self._overloaded < 3,
            **self._tows.view(),
            **self._rows.view(seen.get("programme")),
            "provisional": early if self._tows.is_under_way(early.get("number")) else None,
            "events": list(self._events),
            "series": {k: each.since(float(seen.get(k, -1e9))) for k, each in series.items()},
            **more,
        })  # fmt: skip
