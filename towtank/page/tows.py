"""The tows of a run, and which of them gives the result."""

from collections import deque
from typing import Any

_LISTED = 40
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
_KEYS = {*_SUMMARY, "estimate", "stages", "results_direction"}


class Tows:
    def __init__(self) -> None:
        self._tows: deque[dict[str, Any]] = deque(maxlen=100)
        self._direction: str | None = None
        self._view: dict[str, Any] | None = None

    def take(self, tow: dict[str, Any]) -> None:
        if missing := _KEYS - tow.keys():
            raise KeyError(min(missing))
        if self._tows and self._tows[-1]["number"] == tow["number"]:
            self._tows.pop()
        self._tows.append(tow)
        self._direction, self._view = tow["results_direction"], None

    def relabel(self, event: dict[str, Any]) -> None:
        said = {key: event[key] for key in ("label", "struck") if event[key] is not None}
        for tow in (tow for tow in self._tows if tow["number"] == event["tow"]):
            tow.update(said)
        self._view = None

    def is_under_way(self, number: int | None) -> bool:
        latest = self._tows[-1] if self._tows else None
        return latest is not None and not latest["finished"] and latest["number"] == number

    def view(self) -> dict[str, Any]:
        """`result` is the tow whose estimate is shown, which a return trip never is."""
        self._view = self._view or self._new_view()
        return self._view

    def _new_view(self) -> dict[str, Any]:
        earnest = not all(tow["nudge"] for tow in self._tows)

        def counts(tow: dict[str, Any]) -> bool:
            passed_over = tow["struck"] or (tow["nudge"] and earnest)
            return self._direction in (None, tow["direction"]) and not passed_over

        tows: list[dict[str, Any]] = [tow | {"counted": counts(tow)} for tow in self._tows]
        ours = [
            t for t in tows if t["counted"] and (t["estimate"] or t["steady"] or not t["finished"])
        ]
        return {
            "tow": tows[-1] if tows else None,
            "direction": self._direction,
            "result": ours[-1] if ours else None,
            "tows": [{key: tow[key] for key in _SUMMARY} for tow in tows[-_LISTED:]],
            "earlier": [point for tow in ours[:-1] for point in tow["steady"]],
            "stages": [stage for tow in tows[-10:] for stage in tow["stages"]],
        }
