"""The tank's side of a run: feeds the chain, and records and publishes what comes of it."""

from dataclasses import asdict
from datetime import date
from typing import Any

from towtank.common.arrays import Block
from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.daq.files.run import overload_warning
from towtank.daq.protocols import stream as sharing
from towtank.daq.recording.format import SAMPLES
from towtank.daq.stream import Stream
from towtank.estimate import warnings
from towtank.estimate.logbook import Logbook, Mark
from towtank.service.analysis.results import Results
from towtank.service.capture.chain import Chain
from towtank.service.journal import Journal

_RATE_TOLERANCE = 0.02
_ZERO_PATIENCE = 20.0  # s that a zero waits for the carriage to be still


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


class Tank:
    def __init__(self, rig: Rig, pace: float, journal: Journal) -> None:
        self._rig, self._pace, self._journal = rig, pace, journal
        self._logbook = Logbook(rig.acquisition.direction)
        self.chain = Chain(rig, pace, self._logbook)
        self.results = Results(self.chain.estimator, journal)
        self.shown: dict[str, float] = {}
        """The newest filtered force and speed."""
        self._overloaded = False
        self._zero_ordered: float | None = None
        self._zero_due = 0.0
        self._in_earlier_files = 0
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
        if (block := self.chain.feed(instrument, arrival, data)) is not None:
            self._pass_on(block)
            self.results.update(self.chain.newest)
            if self._zero_ordered is not None and self.chain.newest >= self._zero_due:
                self._try_zero(self._zero_ordered)

    def is_towing(self) -> bool:
        self.results.report()
        return self.results.under_way or self.chain.moving

    def zero(self) -> None:
        """Now, or as soon as the carriage has been still for long enough."""
        self._zero_ordered = None
        if (offsets := self.chain.means_at_rest()) is not None:
            self.zeroed(offsets)
        else:
            self._zero_ordered = self.chain.newest
            self._journal.event("zeroing", {})

    def zeroed(self, offsets: dict[str, float]) -> None:
        self._zero_ordered = None
        self.chain.set_tare(offsets)
        self.chain.estimator.tared(self.chain.newest)
        self._journal.event("zero", {"offsets": offsets, "sample_time": self.chain.newest})

    def _try_zero(self, ordered: float) -> None:
        self._zero_due = self.chain.newest + 0.25
        try:
            if (offsets := self.chain.means_at_rest()) is not None:
                self.zeroed(offsets)
            elif self.chain.newest > ordered + _ZERO_PATIENCE:
                raise InputError("The carriage did not come to a standstill, so nothing is zeroed.")
        except InputError as error:
            self._zero_ordered = None
            self._journal.event("refused", {"action": "zero", "reason": str(error)})

    def count(self, direction: str) -> None:
        """Make the results those of the tows that go this way."""
        if direction not in ("ahead", "astern"):
            raise InputError("The direction is `ahead` or `astern`.")
        self._logbook.direction = "ahead" if direction == "ahead" else "astern"
        self._journal.event("direction", {"direction": direction})
        self.results.report()

    def label(self, number: int | None, text: str | None, struck: bool | None) -> None:
        """Name a tow or strike it out. Without a `number` it is the latest."""
        tows = self.chain.estimator.tows()
        tow = next((tow for tow in reversed(tows) if number in (None, tow.number)), None)
        if tow is None:
            raise InputError(f"There is no tow {number}." if tows else "There is no tow yet.")
        if tow.number <= self._in_earlier_files:
            self._journal.warn(
                f"Tow {tow.number} is in an earlier recording, and what is said of it now is in "
                "this one. Give both files to `fit`, `campaign` or `report`."
            )
        during = (tow.start + tow.end) / 2
        self.relabel({"tow": tow.number, "during": during, "label": text, "struck": struck})

    def relabel(self, event: dict[str, Any]) -> None:
        mark = Mark.from_json(event)
        self._logbook.mark(mark)
        self._journal.event("label", {"tow": event["tow"], **asdict(mark)})
        self.results.report()

    def carry_on(self, day: dict[str, Any]) -> None:
        """From the tows of an earlier recording."""
        self._logbook.restore(day)
        self._journal.event("day", self._logbook.to_json())

    def set_tare(self, offsets: dict[str, float]) -> None:
        self.chain.set_tare(offsets)
        self._journal.event("tare", {"offsets": offsets})

    def finish(self) -> None:
        if (block := self.chain.finish()) is not None:
            self._pass_on(block)
        self.results.report()

    def restart(self, time: float) -> None:
        """Begin anew after `finish`, so that a new recording replays without the old one."""
        old = self.chain
        old.estimator.close()
        if not all(tow.nudge for tow in self._logbook.tows):
            self._logbook.direction = self.results.direction
        self._in_earlier_files = self._logbook.count
        self.chain = Chain(self._rig, self._pace, self._logbook)
        self.results.estimator = self.chain.estimator
        self.set_tare(old.tare)
        self._journal.event("day", self._logbook.to_json())
        for name, stream in old.acquisition.streams.items():
            self.opened(name, time)
            self.streams[name].counts = stream.counts

    def _pass_on(self, block: Block) -> None:
        counts = ((each.counts, each.instrument.rate) for each in self.streams.values())
        self.results.watch(block, sum((n.lost + n.corrupt) / rate for n, rate in counts))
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

    def summary(self) -> dict[str, Any]:
        tows = self.results.tows()
        notes = self._lacking or warnings.about_all(tows, self.results.direction)
        for name, stream in self.streams.items():
            notes = notes + stream_warnings(name, stream)
        counts = {name: asdict(each.counts) for name, each in self.streams.items()}
        return self.results.summary() | {"warnings": notes, "instruments": counts}
