"""The tank's side of a run. A byte goes from `feed` through the chain to `_on_samples`, from there
to the analysis, and comes back as a result in `_hear`."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.common.errors import InputError
from towtank.common.quality import Quality
from towtank.config.rig import Rig
from towtank.daq.recording.format import STATE
from towtank.daq.recording.writer import Recorder
from towtank.estimate import warnings
from towtank.estimate.logbook import Logbook, Mark
from towtank.estimate.result import TowResult, estimate_json
from towtank.service.analysis import messages as m
from towtank.service.analysis.feed import AnalysisFeed
from towtank.service.analysis.here import AnalysisHere
from towtank.service.analysis.mishaps import Mishaps
from towtank.service.analysis.results import Results
from towtank.service.capture.chain import Chain
from towtank.service.capture.lead_in import LeadIn
from towtank.service.capture.watch import InstrumentWatch
from towtank.service.capture.zeroing import Zeroing
from towtank.service.journal import Journal
from towtank.service.world import World

_LAG = 2.5  # s by which the analysis may trail the samples, and still be called up to date
_COLUMNS = ("time", "force", "speed")


class Tank:
    def __init__(
        self,
        rig: Rig,
        pace: float,
        world: World,
        journal: Journal,
        on_tow: Callable[[TowResult | None], None],
        free_since: Callable[[list[str]], float | None],
        on_samples: Callable[[Floats], None],
        *,
        flat_out: bool,
    ) -> None:
        """`free_since` says since when no loop has acted on some loads, or None if one does.

        `on_samples` gets what the analysis does: rows of time, force and speed.
        """
        self._rig, self._journal, self._pass_on = rig, journal, on_samples
        self.zeroes_itself = rig.acquisition.auto_zero
        self.chain = chain = Chain(rig, pace, journal, self._on_samples)
        acquisition, settings = chain.acquisition, rig.acquisition
        self.streams = acquisition.streams
        self.watch = InstrumentWatch(self.streams, journal, rig.supervisor.timeout, pace)
        self._lacking = None if acquisition.has_force else "the towing force `fx`"
        self._lacking = self._lacking or (None if acquisition.speed else "a speed")
        self._mishaps, self._lead_in = Mishaps(), LeadIn()
        self.results = Results(journal, self._mishaps, settings.direction, on_tow)
        free = partial(free_since, chain.zeroed)
        self.zeroing = Zeroing(
            chain, journal, settings.auto_zero, free, self._ask_rest, self.zeroed
        )
        self._moved = self._tared = self._passed_over = -math.inf
        self._in_earlier_files = 0
        self.failure: str | None = None
        """Why some samples have no result."""
        here = partial(AnalysisHere, world) if flat_out or self._lacking else None
        self.analysis = AnalysisFeed(
            world, journal, rig, acquisition.rate, self._hear, self._skipped, here
        )

    def opened(self, instrument: str, time: float) -> None:
        self.watch.opened(instrument, time)
        self.chain.opened(instrument, time)

    def feed(self, instrument: str, arrival: float, data: bytes) -> None:
        self.chain.feed(instrument, arrival, data)
        self.watch.fed(instrument, arrival)
        self.zeroing.after_samples()

    def _on_samples(self, block: Block) -> None:
        counts = ((each.counts, each.instrument.rate) for each in self.streams.values())
        self._mishaps.watch(block, sum((n.lost + n.corrupt) / rate for n, rate in counts))
        if self.chain.moving:
            self._moved = self.chain.newest
        force = np.where(block["overload"] > 0, np.nan, block["force"])
        table = np.array((block["time"], force, block["speed_clean"]))
        self._pass_on(table)
        self._analyse(table)

    def since(self, time: float) -> Floats:
        """The latest samples, from up to three quarters of a minute."""
        return self._lead_in.since(time)

    def _analyse(self, table: np.ndarray) -> None:
        if table.size and not self._lacking:
            self._lead_in.add(table)
            self.analysis.add(m.Samples(table))

    def _hear(self, message: Any) -> None:
        match message:
            case m.Fitted():
                self.results.take(message)
            case m.Judged(time):
                self.results.repeat(time)
            case m.Provisional(tow):
                self.results.take_provisional(tow)
            case m.Rest() if not self._lacking:
                self.zeroing.hear(message)
            case m.Day(_, content):
                self._in_earlier_files = content["tows"]
                self._journal.event("day", content)

    def _skipped(self, start: float, end: float) -> None:
        self._mishaps.skipped(start, end)
        self._passed_over = end
        self.failure = (
            f"The analysis failed on the samples from {start:.1f} to {end:.1f} s, which are "
            "passed over. They are in the recording."
        )
        self._journal.warn(self.failure)

    def _ask_rest(self) -> None:
        if self._lacking:
            newest = self.chain.newest
            self.zeroing.hear(m.Rest(newest, -math.inf, False, (self._moved, newest), towed=True))
        else:
            self.analysis.ask_rest()

    def zeroed(self, offsets: dict[str, float]) -> None:
        self.chain.set_tare(offsets)
        self._tared = self.chain.newest
        self._journal.event("zero", {"offsets": offsets, "sample_time": self._tared})
        self.analysis.add(m.Tared(self._tared))

    def set_tare(self, offsets: dict[str, float]) -> None:
        self.chain.set_tare(offsets)
        self._journal.event("tare", {"offsets": offsets})

    def count(self, direction: str) -> None:
        """Make the results those of the tows that go this way."""
        if direction not in ("ahead", "astern"):
            raise InputError("The direction is `ahead` or `astern`.")
        self._journal.event("direction", {"direction": direction})
        self.analysis.add(m.Counted("ahead" if direction == "ahead" else "astern"))

    def label(self, number: int | None, text: str | None, struck: bool | None) -> None:
        """Name a tow or strike it out. Without a `number` it is the latest."""
        tows = self.results.tows()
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
        self._journal.event("label", {"tow": event["tow"], **asdict(mark)})
        self.analysis.add(mark)

    def carry_on(self, day: dict[str, Any]) -> None:
        """From the tows of an earlier recording."""
        book = Logbook(self._rig.acquisition.direction)
        book.restore(day)
        self._journal.event("day", book.to_json())
        self.analysis.add(m.Earlier(day))

    @property
    def _is_judged(self) -> bool:
        return self.results.time > self.chain.newest - _LAG

    def rested(self) -> float | None:
        """For how many seconds the carriage has been at rest. None while a tow is under way."""
        if self.results.under_way or self.chain.moving:
            return None
        return self.chain.newest - self._rest_began

    @property
    def _rest_began(self) -> float:
        tow = self.results.tow
        began = self._moved if not self._is_judged else tow.end if tow else -math.inf
        return max(began, min(self._moved, self._passed_over))

    def state(self) -> dict[str, Any]:
        """What the next recording must hold to replay by itself. It ends the present block."""
        self.chain.flush()
        since = self._rest_began
        return self.chain.state() | {
            "lead_in": dict(zip(_COLUMNS, self._lead_in.since(since), strict=True)),
            "mishaps": self._mishaps.state(since),
            "tared": None if math.isinf(self._tared) else self._tared,
        }

    def cut(self, state: dict[str, Any], old: Recorder) -> None:
        """Close the tows so far, and begin the next from what the new recording holds."""
        self.results.file_ended(old, self.chain.newest)
        self.analysis.add(m.Cut())
        self._lead_up(state)

    def resume(self, state: dict[str, Any]) -> None:
        """Replay a recording that follows another."""
        self._journal.record(STATE, state["time"], state)
        self._mishaps.restore(state["mishaps"])
        self._lead_up(state)
        try:
            self.chain.restore(state)
        except ValueError as error:
            raise InputError(
                f"The instruments are not as the recording left them: {error}."
            ) from None

    def _lead_up(self, state: dict[str, Any]) -> None:
        if state["tared"] is not None:
            self.analysis.add(m.Tared(float(state["tared"])))
        self._lead_in = LeadIn()
        self._analyse(np.array([state["lead_in"][name] for name in _COLUMNS], dtype=float))

    def finish(self, *, continued: bool) -> None:
        """The samples that are held back belong to the next recording, if it is `continued`."""
        if continued:
            self.chain.flush()
        else:
            self.chain.finish()
        self.analysis.add(m.Finish())

    def give_up_unless_answered(self) -> None:
        if not self.analysis.is_answered:
            self._skipped(self.results.time, self.chain.newest)

    def health(self) -> dict[str, Any]:
        owners = {c: name for name, each in self._rig.instruments.items() for c in each.outputs}
        latest = self.chain.latest()
        quality = {
            channel: latest[channel].quality
            if channel in latest and not self.watch.is_stale(owner, latest[channel].arrival)
            else Quality.STALE
            for channel, owner in owners.items()
        }
        return {
            "stage": self.results.stage,
            "latest": self.chain.shown,
            "quality": quality,
            "estimate": estimate_json(self.results.estimate),
            "instruments": self.watch.health(),
        }

    def summary(self) -> dict[str, Any]:
        notes = (
            [f"No instrument gives {self._lacking}, so there is no estimate."]
            if self._lacking
            else warnings.about_all(self.results.tows(), self.results.direction)
        )
        counts = {name: asdict(each.counts) for name, each in self.streams.items()}
        more = {"warnings": notes + self.watch.warnings(), "instruments": counts}
        return self.results.summary() | more
