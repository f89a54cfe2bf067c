"""What the page knows of the run so far, in bounded memory."""

import contextlib
import math
import time
from bisect import bisect_right
from collections import deque
from typing import Any

import orjson

from towtank.config.calibration import LOADS
from towtank.config.rig import Rig
from towtank.daq.units import unit_of

MAX_POINTS = 3000
_BIN = 0.05  # s of samples in one point
_LISTED = 40  # tows
_TERMS = ("b", "c", "added_mass", "total_mass")
_SUMMARY = (
    "number",
    "direction",
    "label",
    "struck",
    "nudge",
    "counted",
    "finished",
    "repeat_because",
    "steady",
)
_TOW_KEYS = {*_SUMMARY, "estimate", "stages"}

Row = list[float | None]


class Series:
    """Rows that start with their time. When it is full, the older half is thinned."""

    def __init__(self, *columns: str) -> None:
        self.columns = ["time", *columns]
        self._rows: list[Any] = []

    def add(self, row: Row) -> None:
        if self._rows and row[0] <= self._rows[-1][0]:
            return
        self._rows.append(row)
        if len(self._rows) > MAX_POINTS:
            self._rows[: MAX_POINTS // 2] = self._rows[: MAX_POINTS // 2 : 2]

    def since(self, time: float) -> dict[str, Any]:
        first = bisect_right(self._rows, time, key=lambda row: row[0])
        return {"columns": self.columns, "rows": self._rows[first:]}


class History:
    def __init__(self, rig: Rig, actions: list[str]) -> None:
        self._units = {name: each.unit for name, each in rig.all_actuators.items()}
        ranges = {k: v for each in rig.instruments.values() for k, v in each.capacity.items()}
        self._about = {
            "name": rig.name,
            "actions": actions,
            "tank": bool(rig.instruments),
            "loads": {name: ranges.get(name) for name in LOADS if name in rig.channels},
            "actuators": list(self._units),
            "path": [point for leg in rig.autopilot.legs for point in leg] or None,
            "most": MAX_POINTS,
        }
        self._run: str | None = None
        self._health: dict[str, Any] = {}
        self._heard = self._overloaded = -math.inf
        self._offline = False
        self._tank = Series("force", "speed", "force_low", "force_high", "speed_low", "speed_high")
        self._loop = Series()
        self._estimates = Series(*(f"{t}_{p}" for t in _TERMS for p in ("value", "low", "high")))
        self._loads: dict[str, Any] = {}
        self._tows: deque[dict[str, Any]] = deque(maxlen=100)
        self._direction: str | None = None
        self._provisional: dict[str, Any] | None = None
        self._events: deque[dict[str, Any]] = deque(maxlen=30)
        self._event_count = 0

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        # Anyone may publish on these topics, so what is not as expected is passed over.
        with contextlib.suppress(ValueError, TypeError, KeyError, IndexError, AttributeError):
            message = orjson.loads(payload)
            if topic == "provisional" and message is None:
                self._provisional = None
            if topic == "health" and not retained:
                self._run = self._run or message["run"]
            if message["run"] == self._run:
                getattr(self, f"_on_{topic}")(message)

    def _on_status(self, status: dict[str, Any]) -> None:
        self._offline = status["state"] == "offline"

    def _on_health(self, health: dict[str, Any]) -> None:
        signals = {name: value for name, value in health["signals"].items() if name != "time"}
        if signals and len(self._loop.columns) == 1:
            self._loop = Series(*signals)
        if signals:
            self._loop.add([float(health["time"]), *map(signals.get, self._loop.columns[1:])])
        self._health, self._heard = health, time.monotonic()

    def _on_samples(self, block: dict[str, Any]) -> None:
        times, start = block["time"], 0
        while start < len(times):
            end = max(start + 1, bisect_right(times, times[start] + 1.5 * _BIN))
            row = [float(times[end - 1]), block["force"][end - 1], block["speed"][end - 1]]
            for name in ("force_raw", "speed_raw"):
                known = [value for value in block[name][start:end] if value is not None]
                row += [min(known, default=None), max(known, default=None)]
            self._tank.add(row)
            start = end
        self._loads = {name: block[name][-1] for name in LOADS if name in block}
        if any(block["overload"]):
            self._overloaded = time.monotonic()

    def _on_tow(self, tow: dict[str, Any]) -> None:
        if not set(tow) >= _TOW_KEYS:
            return
        if self._tows and self._tows[-1]["number"] == tow["number"]:
            self._tows.pop()
        self._tows.append(tow)
        self._direction = tow["results_direction"]
        found = (tow["counted"] and tow["estimate"]) or {}
        parts = ((found.get(t) or {}).get(p) for t in _TERMS for p in ("value", "low", "high"))
        if found and not (tow["finished"] and tow["time"] > tow["end"] + 15):
            self._estimates.add([float(tow["time"]), *parts])

    def _on_provisional(self, estimate: dict[str, Any]) -> None:
        self._provisional = estimate

    def _on_events(self, event: dict[str, Any]) -> None:
        if event["kind"] == "label":
            said = {key: event[key] for key in ("label", "struck") if event[key] is not None}
            for tow in (tow for tow in self._tows if tow["number"] == event["tow"]):
                tow.update(said)
        if event["kind"] not in ("opened", "day"):
            self._event_count += 1
            self._events.append(event | {"number": self._event_count})

    def _about_tows(self) -> dict[str, Any]:
        """`result` is the tow whose estimate is shown, which a return trip never is."""
        earnest = not all(tow["nudge"] for tow in self._tows)

        def counts(tow: dict[str, Any]) -> bool:
            passed_over = tow["struck"] or (tow["nudge"] and earnest)
            return self._direction in (None, tow["direction"]) and not passed_over

        tows: list[dict[str, Any]] = [tow | {"counted": counts(tow)} for tow in self._tows]
        ours = [
            t for t in tows if t["counted"] and (t["estimate"] or t["steady"] or not t["finished"])
        ]
        latest, early = tows[-1] if tows else None, self._provisional
        ahead = (
            early and latest and not latest["finished"] and early.get("number") == latest["number"]
        )
        return {
            "tow": latest,
            "direction": self._direction,
            "result": ours[-1] if ours else None,
            "provisional": early if ahead else None,
            "tows": [{key: tow[key] for key in _SUMMARY} for tow in tows[-_LISTED:]],
            "earlier": [point for tow in ours[:-1] for point in tow["steady"]],
            "stages": [stage for tow in tows[-10:] for stage in tow["stages"]],
        }

    def frame(self, seen: dict[str, Any]) -> bytes:
        """All that is current, and the rows after those that a browser has `seen`."""
        series = {"tank": self._tank, "loop": self._loop, "estimates": self._estimates}
        seen = seen if seen.get("run") == self._run else {}
        names = (*self._loop.columns, *LOADS)
        return orjson.dumps({
            "run": self._run,
            "about": self._about,
            "units": {name: unit_of(name, self._units) for name in names},
            "age": min(time.monotonic() - self._heard, 1e6),
            "offline": self._offline,
            "health": self._health,
            "loads": self._loads,
            "overloaded": time.monotonic() - self._overloaded < 3,
            **self._about_tows(),
            "events": list(self._events),
            "series": {k: each.since(float(seen.get(k, -1e9))) for k, each in series.items()},
        })  # fmt: skip
