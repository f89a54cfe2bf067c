"""Publishes and records the estimator's results as the tows go on."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from towtank.common.arrays import Block
from towtank.daq.recording.format import ESTIMATE
from towtank.estimate import warnings
from towtank.estimate.frames import FRAME
from towtank.estimate.logbook import counted, first_direction
from towtank.estimate.online import OnlineEstimator
from towtank.estimate.result import Direction, Estimate, TowResult, estimate_json
from towtank.estimate.stages import Stage
from towtank.service.analysis.process import Fits, Job
from towtank.service.journal import Journal

_REPORT_EVERY = 0.25  # s of samples
_QUIET, _QUIET_EVERY = 5.0, 1.0  # s into a plateau or a rest, and between fits from then on
_MARGIN = 0.5  # s before a tow and after it, in which a mishap counts against it
_MISHAPS = 10_000
OVERLOADED = "A load was overloaded or saturated."


class Results:
    def __init__(self, estimator: OnlineEstimator, journal: Journal) -> None:
        self.estimator, self._journal = estimator, journal
        self.on_tow: Callable[[TowResult], None] = lambda tow: None
        """Hears of the latest tow that counts, after each fit."""
        self.on_withdrawn: Callable[[], None] = lambda: None
        """Hears when that tow turns out not to count."""
        self._counted: set[int] = set()
        self._offered: int | None = None
        self.tow: TowResult | None = None
        """The latest, whichever way it goes."""
        self.direction: Direction | None = estimator.logbook.direction
        self._lead: TowResult | None = None
        self._newest = self._report_due = self._fitted = self._fit_due = -math.inf
        self._reports = 0
        self._wanted: asyncio.Event | None = None
        self._has_provisional = False
        # By the samples' own time, since the counters run ahead of the estimator.
        self._overloads: deque[list[float]] = deque(maxlen=_MISHAPS)
        self._losses: deque[tuple[float, float]] = deque(maxlen=_MISHAPS)
        self._lost = 0.0

    @property
    def under_way(self) -> bool:
        return self.tow is not None and not self.tow.finished

    @property
    def stage(self) -> Stage:
        return self.tow.stages[-1][1] if self.tow and self.under_way else Stage.REST

    @property
    def estimate(self) -> Estimate | None:
        return self._lead.estimate if self._lead else None

    def watch(self, block: Block, lost: float) -> None:
        """`lost` is how many seconds of samples the instruments have lost or spoilt in all."""
        times = block["time"][block["overload"] > 0]
        if len(times) and self._overloads and times[0] < self._overloads[-1][1] + _MARGIN:
            self._overloads[-1][1] = float(times[-1])
        elif len(times):
            self._overloads.append([float(times[0]), float(times[-1])])
        if lost > self._lost:
            self._losses.append((float(block["time"][-1]), lost - self._lost))
        self._lost = lost

    def _with_mishaps(self, tow: TowResult) -> TowResult:
        start, end = tow.start - _MARGIN, tow.end + _MARGIN
        faults = [OVERLOADED] * any(first < end and last > start for first, last in self._overloads)
        if tow.missing <= warnings.MISSING:
            # A loss is counted when it is over, and may have begun before the tow.
            inside = (min(lost, at - start) for at, lost in self._losses if start < at < end)
            faults += warnings.missing(sum(inside))
        return replace(tow, faults=tow.faults + faults) if faults else tow

    def tows(self) -> list[TowResult]:
        return [self._with_mishaps(tow) for tow in self.estimator.tows()]

    def update(self, newest: float) -> None:
        """After each block of samples."""
        self._newest = newest
        if self._wanted is not None:
            self._wanted.set()
        elif self._is_due():
            self.report()
        if self.estimator.time >= self._report_due:
            self._publish()

    def _is_due(self) -> bool:
        estimator = self.estimator
        moved_off = estimator.has_moved and not (self.under_way or estimator.slow)
        return estimator.time >= (self._fitted + _REPORT_EVERY if moved_off else self._fit_due)

    async def keep_up(self, do: Callable[[Job], Awaitable[Fits | None]]) -> None:
        """Have the fits done elsewhere from now on.

        Each is of the newest samples, so a busy computer makes fewer and never falls behind.
        """
        self._wanted = wanted = asyncio.Event()
        provisional_due = -math.inf
        while True:
            await wanted.wait()
            wanted.clear()
            early, screened = self.under_way and self._newest >= provisional_due, self._is_due()
            if not (early or screened):
                continue
            provisional_due = (self._newest // FRAME + 1) * FRAME
            state = self._reports, self.estimator.logbook.count
            last = self.tow if self.tow and self.tow.number > state[1] else None
            fits = await do(Job(self.estimator.snapshot(), last, early, screened))
            if fits is None or state != (self._reports, self.estimator.logbook.count):
                continue  # it failed, or is outdated
            if screened:
                self._take(fits[1])
            if early and self.under_way:
                self._publish_provisional(fits[0])

    def report(self) -> None:
        """Fit and publish now."""
        self._reports += 1
        self._take(self.estimator.current())

    def _take(self, current: TowResult | None) -> None:
        estimator, before, led = self.estimator, self.tow, self._lead
        tows = [*estimator.logbook.tows, *([current] if current else [])]
        self.direction = estimator.logbook.direction or first_direction(tows)
        self.tow = self._with_mishaps(tows[-1]) if tows else None
        ours = counted(tows, self.direction)
        self._counted = {tow.number for tow in ours}
        ours = [tow for tow in ours if tow.has_result or not tow.finished]
        self._lead = self._with_mishaps(ours[-1]) if ours else None
        since = self.tow.stages[-1][0] if self.tow else 0.0
        quiet = self.stage in (Stage.REST, Stage.PLATEAU) and estimator.time > since + _QUIET
        self._fitted = estimator.time
        self._fit_due = estimator.time + (_QUIET_EVERY if quiet else _REPORT_EVERY)
        if before and self.tow and before.number < self.tow.number:
            for tow in tows[:-1][before.number - self.tow.number :]:
                self._tell(self._with_mishaps(tow), changed=True)
        self._publish(changed=self.tow != before)
        self._has_provisional &= self.under_way
        if led and led.estimate and self.estimate is None and self._journal.link is not None:
            self._journal.link.publish("estimate", b"null")
        if self._offered is not None and self._offered not in self._counted:
            self._offered = None
            self.on_withdrawn()
        if self._lead and (self._lead.finished or not self._lead.brief):
            self._offered = self._lead.number
            self.on_tow(self._lead)

    def _content(self, tow: TowResult) -> dict[str, Any]:
        recorder = self._journal.recorder
        spoilt = recorder is not None and bool(recorder.failure or recorder.dropped)
        return tow.to_json() | {
            "counted": tow.number in self._counted,
            "repeat_because": tow.doubts() + ["It is not recorded whole."] * spoilt,
        }

    def _tell(self, tow: TowResult, changed: bool) -> None:
        now = self.estimator.time
        content = {"time": now, **self._content(tow), "stages": tow.stages[-64:]}
        content["results_direction"] = self.direction
        self._journal.publish("tow", content)
        if changed:
            self._journal.record(ESTIMATE, now, content)

    def _publish(self, changed: bool = False) -> None:
        now = self.estimator.time
        self._report_due = now + _REPORT_EVERY
        if self.tow is not None:
            self._tell(self.tow, changed)
        if self._lead and self._lead.estimate:
            self._journal.publish("estimate", _message(self._lead, self._lead.estimate, now))

    def _publish_provisional(self, tow: TowResult | None) -> None:
        if tow and tow.estimate and tow.number in self._counted:
            message = _message(tow, tow.estimate, tow.until) | {"provisional": True}
            self._journal.publish("provisional", message)
            self._has_provisional = True
        elif self._has_provisional and self._journal.link is not None:
            self._has_provisional = False
            self._journal.link.publish("provisional", b"null")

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


def _message(tow: TowResult, estimate: Estimate, at: float) -> dict[str, Any]:
    return {"time": at, "number": tow.number, "direction": tow.direction, **estimate.to_json()}
