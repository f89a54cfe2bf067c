"""Capture's end of the analysis. It keeps what a new process needs to catch up exactly.

That is the state which the analysis last saved and the entries since, all in memory, so a
restart is quick and does not depend on the disk.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from towtank.config.rig import Rig
from towtank.estimate.logbook import Logbook
from towtank.service.analysis import messages as m
from towtank.service.journal import Journal
from towtank.service.processes.keeper import Keeper
from towtank.service.world import Hear, Start, World

_ATTEMPTS = 3  # processes that fail in turn on the same samples, before those are passed over
_MAX_VALUES = 30_000_000


class AnalysisFeed:
    def __init__(
        self,
        world: World,
        journal: Journal,
        rig: Rig,
        rate: float,
        hear: Hear,
        on_skip: Callable[[float, float], None],
        start: Start | None,
    ) -> None:
        """`on_skip` is given the span of any samples that could not be analysed.

        With `start` it runs flat out, and makes no provisional fits.
        """
        self._rig, self._rate, self._live = rig, rate, start is None
        self._hear, self._on_skip = hear, on_skip
        self._logbook = Logbook(rig.acquisition.direction)
        self._saved: m.Saved | Logbook = self._logbook
        self._entries: deque[m.Entry] = deque()
        self._count = self._values = self._attempts = self._day_told = 0
        self._answered = -1
        self.keeper = Keeper(world, journal, "analysis", self._setup, self._heard, start)

    @property
    def is_answered(self) -> bool:
        """Whether the results take in every entry."""
        return self._answered == self._count

    def add(self, entry: m.Entry) -> None:
        self._count += 1
        self._entries.append(entry)
        self._values += _size(entry)
        if self._values > _MAX_VALUES and not self.keeper.running:
            self._skip()
        self.keeper.send(entry)

    def ask_rest(self) -> None:
        self.keeper.send(m.AskRest())

    def _setup(self) -> m.Setup:
        self._attempts += 1
        if self._attempts > _ATTEMPTS:
            self._skip()
        rig, entries = self._rig, list(self._entries)
        saved = self._saved.copy() if isinstance(self._saved, Logbook) else self._saved
        before = self._count - len(entries)
        return m.Setup(
            self._rate, rig.model.mass, rig.acquisition, saved, entries, before, self._live
        )

    def _skip(self) -> None:
        """Go on from the tows that are over, with the orders that they do not yet show."""
        times = [entry.table[0] for entry in self._entries if isinstance(entry, m.Samples)]
        unanswered = list(self._entries)[
            max(0, len(self._entries) + self._answered - self._count) :
        ]
        self._entries = deque(entry for entry in unanswered if not isinstance(entry, m.Samples))
        self._saved, self._values, self._attempts = self._logbook, 0, 1
        if times:
            self._on_skip(float(times[0][0]), float(times[-1][-1]))

    def _heard(self, message: Any) -> None:
        if isinstance(message, m.Saved):
            while len(self._entries) > self._count - message.taken:
                self._values -= _size(self._entries.popleft())
            self._saved, self._attempts = message, 1
            return
        if isinstance(message, m.Fitted):
            self._answered, self._logbook = message.taken, message.logbook or self._logbook
        elif isinstance(message, m.Day):
            if message.taken <= self._day_told:  # a new process has gone over the cut again
                return
            self._day_told = message.taken
        self._hear(message)


def _size(entry: m.Entry) -> int:
    return entry.table.size if isinstance(entry, m.Samples) else 0
