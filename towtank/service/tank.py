"""The tank's side of a run: feeds the chain, and records and publishes what comes of it."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from towtank.arrays import Block, Floats
from towtank.config.rig import Rig
from towtank.daq.files.run import overload_warning
from towtank.daq.protocols import stream as sharing
from towtank.daq.recorder import ESTIMATE, SAMPLES
from towtank.daq.stream import Stream
from towtank.estimate import warnings
from towtank.estimate.result import TowResult, estimate_json
from towtank.service.chain import Chain
from towtank.service.journal import Journal
from towtank.study.fit import tow_warnings

_REPORT_EVERY = 0.25  # s of samples between estimates
_RATE_TOLERANCE = 0.02
_MISSING = 0.5  # s of samples that a good tow may lack


def expired_calibrations(rig: Rig, today: date) -> list[str]:
    return [
        f"The calibration of `{name}` expired on {each.calibration.expires}."
        for name, each in rig.instruments.items()
        if each.calibration and each.calibration.expires and each.calibration.expires < today
    ]


def stream_warnings(name: str, stream: Stream) -> list[str]:
    counts, nominal, found = stream.counts, stream.instrument.rate, []
    if counts.corrupt:
        cause = f" The last: {stream.decoder.problem}." if stream.decoder.problem else ""
        found.append(f"`{name}` sent {counts.corrupt} corrupt frames, which were skipped.{cause}")
    if counts.lost:
        found.append(f"`{name}` lost {counts.lost} samples.")
    if abs(stream.rate / nominal - 1) > _RATE_TOLERANCE:
        found.append(
            f"`{name}` sends {stream.rate:.4g} samples a second by this computer's clock, and its "
            f"`rate` is {nominal:g}."
        )
    return found + [f"`{name}`: {text}" for text in overload_warning(counts.overloaded)]


def _mishaps(stream: Stream) -> Floats:
    """Overloaded samples, and seconds of missing ones."""
    counts = stream.counts
    return np.array((counts.overloaded, (counts.lost + counts.corrupt) / stream.instrument.rate))


class Tank:
    def __init__(self, rig: Rig, pace: float, journal: Journal) -> None:
        self._rig, self._pace, self._journal = rig, pace, journal
        self.chain = Chain(rig, pace)
        self.on_tow: Callable[[TowResult], None] = lambda tow: None
        self.tow: TowResult | None = None
        self.shown: dict[str, float] = {}
        """The newest filtered force and speed."""
        self._report_due = 0.0
        self._overloaded = False
        self._mishaps, self._during = np.zeros(2), np.zeros(2)
        self._judged_start: float | None = None
        self._earlier: list[TowResult] = []
        if not self.chain.acquisition.has_force or self.chain.acquisition.speed is None:
            lacking = "a speed" if self.chain.acquisition.has_force else "the towing force `fx`"
            self._lacking = [f"No instrument gives {lacking}, so there is no estimate."]
        else:
            self._lacking = []

    @property
    def streams(self) -> dict[str, Stream]:
        return self.chain.acquisition.streams

    def opened(self, instrument: str, time: float) -> None:
        self._journal.event("opened", {"instrument": instrument}, at=time)
        self.chain.acquisition.opened(instrument, time)

    def feed(self, instrument: str, arrival: float, data: bytes) -> None:
        if self._journal.recorder is not None:
            self._journal.recorder.raw(instrument, arrival, data)
        self._pass_on(self.chain.feed(instrument, arrival, data))
        if self.chain.estimator.time >= self._report_due:
            self._report()

    def zero(self) -> None:
        self._journal.event("zero", {"offsets": self.chain.zero()})

    def set_tare(self, offsets: dict[str, float]) -> None:
        self.chain.set_tare(offsets)
        self._journal.event("tare", {"offsets": offsets})

    def finish(self) -> None:
        self._pass_on(self.chain.finish())
        self._report()

    def restart(self, time: float) -> None:
        """Begin anew after `finish`, so that a new recording replays without the old one."""
        old = self.chain
        self._earlier = self.tows()[-1000:]
        self.chain, self.tow = Chain(self._rig, self._pace), None
        self.set_tare(old.tare)
        for name, stream in old.acquisition.streams.items():
            self.opened(name, time)
            self.streams[name].counts = stream.counts

    def tows(self) -> list[TowResult]:
        return self._earlier + self.chain.estimator.tows()

    def _pass_on(self, block: Block | None) -> None:
        if block is None:
            return
        self._journal.record(SAMPLES, float(block["time"][-1]), block)
        overloaded = bool(block["overload"].any())
        if overloaded and not self._overloaded:
            self._journal.notify("warning: a load is overloaded or saturated.")
        self._overloaded = overloaded
        if self._journal.link is not None:
            for message in sharing.messages(block) if self._rig.acquisition.share else ():
                self._journal.publish(sharing.TOPIC, message)
            shown = self.chain.filtered(block)
            if len(shown["time"]):
                self._journal.publish("samples", shown)
                self.shown = {name: float(shown[name][-1]) for name in ("force", "speed")}

    def _report(self) -> None:
        estimator, journal = self.chain.estimator, self._journal
        self._report_due = estimator.time + _REPORT_EVERY
        before, self.tow = self.tow, estimator.current()
        earlier, self._mishaps = (
            self._mishaps,
            sum(map(_mishaps, self.streams.values()), np.zeros(2)),
        )
        if self.tow is None:
            return
        changed = self.tow != before
        message = {"time": estimator.time, "number": len(self._earlier) + estimator.tow_count}
        stages = [change for change in estimator.changes if change[0] >= self.tow.start - 1][-64:]
        content = message | self.tow.to_json()
        content |= {
            "stages": stages,
            "repeat_because": self._doubts(self.tow, self._mishaps - earlier),
        }
        journal.publish("tow", content)
        if self.tow.estimate is not None:
            journal.publish("estimate", message | self.tow.estimate.to_json())
        elif before and before.estimate and journal.link is not None:
            journal.link.publish("estimate", b"null")
        if changed:
            journal.record(ESTIMATE, estimator.time, content)
            self.on_tow(self.tow)

    def _doubts(self, tow: TowResult, new_mishaps: Floats) -> list[str]:
        """The tow's own, and what the instruments and the disk did while it was under way."""
        if tow.start != self._judged_start:
            self._judged_start, self._during = tow.start, np.zeros(2)
        if not tow.finished:
            self._during += new_mishaps
        overloaded, missing = self._during
        recorder = self._journal.recorder
        mishaps = {
            "A load was overloaded or saturated.": overloaded > 0,
            f"{missing:.1f} s of samples are missing.": missing > _MISSING,
            "It is not recorded whole.": recorder and (recorder.failure or recorder.dropped),
        }
        return tow.doubts() + [text for text, happened in mishaps.items() if happened]

    def summary(self) -> dict[str, Any]:
        tows = self.tows()
        # A nudge of the carriage after a tow must not wipe out its result.
        last = next((tow for tow in reversed(tows) if tow.estimate), None)
        notes = tow_warnings(tows) + (self._lacking or warnings.about_all(tows))
        for name, stream in self.streams.items():
            notes += stream_warnings(name, stream)
        return {
            "estimate": estimate_json(last.estimate if last else None),
            "ramp_estimate": estimate_json(last.ramp_estimate if last else None),
            "steady": [point.to_json() for tow in tows for point in tow.steady],
            "warnings": notes,
            "tows": [tow.to_json() for tow in tows],
            "instruments": {name: asdict(each.counts) for name, each in self.streams.items()},
        }
