"""Gives each of the analysis's results its verdict, and publishes and records it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from towtank.daq.recording.format import ESTIMATE
from towtank.daq.recording.writer import Recorder
from towtank.estimate.logbook import Logbook, counted, first_direction
from towtank.estimate.result import Direction, Estimate, TowResult, estimate_json
from towtank.estimate.stages import Stage
from towtank.service.analysis.messages import Fitted
from towtank.service.analysis.mishaps import Mishaps
from towtank.service.journal import Journal

NOT_RECORDED = "It is not recorded whole."
_REMEMBERED = 2000  # tows


class Results:
    def __init__(
        self,
        journal: Journal,
        mishaps: Mishaps,
        direction: Direction | None,
        on_tow: Callable[[TowResult | None], None],
    ) -> None:
        """After each fit `on_tow` hears of the latest tow that counts, or None if it ceases to."""
        self._journal, self._mishaps, self._on_tow = journal, mishaps, on_tow
        self._logbook = Logbook(direction)
        self._current: TowResult | None = None
        self.time = self.fitted = -math.inf
        """Up to which samples have been judged, and which of them the latest fit took in."""
        self.direction = direction
        self.tow: TowResult | None = None
        """The latest, whichever way it goes."""
        self._lead: TowResult | None = None
        self._counted: set[int] = set()
        self._offered: int | None = None
        self._has_provisional = False
        self._files: deque[tuple[float, Recorder]] = deque(maxlen=_REMEMBERED)
        # For each tow, its file, and how many of that file's messages it takes to hold it.
        self._recorded: dict[int, tuple[Recorder, float]] = {}

    @property
    def under_way(self) -> bool:
        return self.tow is not None and not self.tow.finished

    @property
    def stage(self) -> Stage:
        return self.tow.stages[-1][1] if self.tow and self.under_way else Stage.REST

    @property
    def estimate(self) -> Estimate | None:
        return self._lead.estimate if self._lead else None

    def tows(self) -> list[TowResult]:
        return [self._mishaps.against(tow) for tow in self._bare_tows()]

    def _bare_tows(self) -> list[TowResult]:
        return [*self._logbook.tows, *([self._current] if self._current else [])]

    def by_number(self) -> dict[int, TowResult]:
        return {tow.number: tow for tow in self._bare_tows()}

    def recorder_of(self, tow: TowResult) -> Recorder | None:
        return self._recorded.get(tow.number, (None, 0))[0]

    def file_ended(self, recorder: Recorder, newest: float) -> None:
        self._files.append((newest, recorder))

    def take(self, fitted: Fitted) -> None:
        before, led = self.tow, self._lead
        self._logbook, self._current = fitted.logbook or self._logbook, fitted.current
        self.time, tows = max(self.time, fitted.time), self._bare_tows()
        self.fitted = fitted.time
        self.direction = self._logbook.direction or first_direction(tows)
        self.tow = self._mishaps.against(tows[-1]) if tows else None
        ours = counted(tows, self.direction)
        self._counted = {tow.number for tow in ours}
        ours = [tow for tow in ours if tow.has_result or not tow.finished]
        self._lead = self._mishaps.against(ours[-1]) if ours else None
        news = [tow for tow in tows if before is None or tow.number >= before.number]
        for tow in news:
            self._note_file(tow)
        for tow in news[:-1]:
            self._tell(self._mishaps.against(tow), changed=True)
        self._publish(changed=self.tow != before)
        if not self.under_way:
            self.take_provisional(None)
        if led and led.estimate and self.estimate is None:
            self._journal.publish("estimate", None)
        if self._offered is not None and self._offered not in self._counted:
            self._offered = None
            self._on_tow(None)
        if self._lead and (self._lead.finished or not self._lead.brief):
            self._offered = self._lead.number
            self._on_tow(self._lead)

    def repeat(self, time: float = -math.inf) -> None:
        """The results stand, though the verdict may have changed with the disk."""
        self.time = max(self.time, time)
        self._publish(changed=False)

    def take_provisional(self, tow: TowResult | None) -> None:
        if tow and tow.estimate and tow.number in self._counted and self.under_way:
            message = _message(tow, tow.estimate, tow.until) | {"provisional": True}
            self._journal.publish("provisional", message)
            self._has_provisional = True
        elif self._has_provisional:
            self._has_provisional = False
            if self.under_way:
                self._journal.publish("provisional", None)

    def messages(self) -> list[dict[str, Any]]:
        """Every tow as on the topic `tow`, for a page that has to start again."""
        return [self._in_full(tow) for tow in self.tows()]

    def summary(self) -> dict[str, Any]:
        tows = self.tows()
        ours = counted(tows, self.direction)
        last = next((tow for tow in reversed(ours) if tow.estimate), None)
        return {
            "direction": self.direction,
            "estimate": estimate_json(last.estimate if last else None),
            "ramp_estimate": estimate_json(last.ramp_estimate if last else None),
            "steady": [point.to_json() for tow in ours for point in tow.steady],
            "tows": [self._content(tow) for tow in tows],
        }

    def _note_file(self, tow: TowResult) -> None:
        if self._journal.recorder is None:
            return
        # The analysis may be late, so the file is found by the tow's own time.
        earlier = (file for end, file in self._files if tow.end <= end)
        own = next(earlier, self._journal.recorder)
        recorder, count = self._recorded.get(tow.number, (own, math.inf))
        count = min(count, recorder.taken) if tow.finished else math.inf
        self._recorded[tow.number] = recorder, count
        self._recorded.pop(tow.number - _REMEMBERED, None)

    def _content(self, tow: TowResult) -> dict[str, Any]:
        recorder, count = self._recorded.get(tow.number, (None, 0))
        spoilt = recorder is not None and not recorder.holds(count)
        return tow.to_json() | {
            "counted": tow.number in self._counted,
            "repeat_because": tow.doubts() + [NOT_RECORDED] * spoilt,
        }

    def _in_full(self, tow: TowResult) -> dict[str, Any]:
        more = {"stages": tow.stages[-64:], "results_direction": self.direction}
        return {"time": self.time, **self._content(tow), **more}

    def _tell(self, tow: TowResult, changed: bool) -> None:
        if changed or self._journal.link is not None:
            content = self._in_full(tow)
            self._journal.publish("tow", content)
            if changed:
                self._journal.record(ESTIMATE, self.time, content)

    def _publish(self, changed: bool) -> None:
        if self.tow is not None:
            self._tell(self.tow, changed)
        if self._lead and self._lead.estimate and self._journal.link is not None:
            self._journal.publish("estimate", _message(self._lead, self._lead.estimate, self.time))


def _message(tow: TowResult, estimate: Estimate, at: float) -> dict[str, Any]:
    return {"time": at, "number": tow.number, "direction": tow.direction, **estimate.to_json()}
