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
        self._ways: set[str] | None = None
        self._parking: deque[int] = deque(maxlen=100)

    def expect(self, ways: set[str]) -> None:
        """The directions of a programme's rows. From now on its return trips are left out."""
        if ways != self._ways:
            self._ways, self._view = ways, None

    def is_return(self, tow: dict[str, Any]) -> bool:
        """The service gives a return trip its label only when it is over, and none by hand."""
        if self._ways is None:
            return False
        against = self._direction not in (None, tow["direction"])
        if tow["label"]:
            return bool(tow["label"] == "return" and (against or tow["struck"]))
        return tow["number"] in self._parking or (against and tow["direction"] not in self._ways)

    def take(self, tow: dict[str, Any], *, parking: bool = False) -> None:
        """With `parking`, the service is driving the carriage, and not for a row."""
        if missing := _KEYS - tow.keys():
            raise KeyError(min(missing))
        if self._tows and self._tows[-1]["number"] == tow["number"]:
            self._tows.pop()
        elif parking and not tow["finished"]:
            self._parking.append(tow["number"])
        self._tows.append(tow)
        self._direction, self._view = tow["results_direction"], None

    def relabel(self, event: dict[str, Any]) -> None:
        said = {key: event[key] for key in ("label", "struck") if event[key] is not None}
        for tow in (tow for tow in self._tows if tow["number"] == event["tow"]):
            tow.update(said)
        self._view = None

    def is_under_way(self, number: int | None) -> bool:
        latest = self._tows[-1] if self._tows else None
        if latest is None or self.is_return(latest):
            return False
        return not latest["finished"] and latest["number"] == number

    def view(self) -> dict[str, Any]:
        """`result` is the tow whose estimate is shown, which a return trip never is."""
        self._view = self._view or self._new_view()
        return self._view

    def _new_view(self) -> dict[str, Any]:
        earnest = not all(tow["nudge"] for tow in self._tows)

        def counts(tow: dict[str, Any]) -> bool:
            passed_over = tow["struck"] or (tow["nudge"] and earnest)
            return self._direction in (None, tow["direction"]) and not passed_over

        tows: list[dict[str, Any]] = [
            tow | {"counted": counts(tow)} for tow in self._tows if not self.is_return(tow)
        ]
        ours = [
            t for t in tows if t["counted"] and (t["estimate"] or t["steady"] or not t["finished"])
        ]
        return {
            "tow": tows[-1] if tows else None,
            "direction": self._direction,
            "result": ours[-1] if ours else None,
            "tows": [{key: tow[key] for key in _SUMMARY} for tow in tows[-_LISTED:]],
            "earlier": [point for tow in ours[:-1] for point in tow["steady"]],
            "stages": [stage for tow in list(self._tows)[-10:] for stage in tow["stages"]],
        }
