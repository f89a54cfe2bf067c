"""A day's tows: their numbers, what the operator said of them, and which way counts."""

import copy
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from towtank.estimate.day import MEMORY, Day
from towtank.estimate.result import Direction, Lesson, TowResult

_HISTORY = 1000


def _in_earnest(tows: Sequence[TowResult]) -> Sequence[TowResult]:
    """A nudge of the carriage is no tow, unless there is nothing else."""
    return [tow for tow in tows if not tow.nudge] or tows


def first_direction(tows: Sequence[TowResult]) -> Direction | None:
    """That of the first tow, even if it is struck out: its return must not become the result."""
    return next((tow.direction for tow in _in_earnest(tows) if tow.has_result), None)


def counted(tows: Sequence[TowResult], direction: Direction | None) -> list[TowResult]:
    """The tows that results are made from."""
    return [t for t in _in_earnest(tows) if direction in (None, t.direction) and not t.struck]


@dataclass(frozen=True)
class Mark:
    """What the operator said of the tow that was under way `during` that moment."""

    during: float
    label: str | None = None
    struck: bool | None = None

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Mark":
        label, struck = content.get("label"), content.get("struck")
        return cls(
            float(content["during"]),
            None if label is None else str(label),
            None if struck is None else bool(struck),
        )

    def on(self, tow: TowResult) -> TowResult:
        if not tow.start <= self.during <= tow.end:
            return tow
        label = tow.label if self.label is None else self.label
        return replace(tow, label=label, struck=tow.struck if self.struck is None else self.struck)


@dataclass(frozen=True)
class _Taught:
    start: float
    end: float
    direction: Direction
    lesson: Lesson


class Logbook:
    def __init__(self, direction: Direction | None = None) -> None:
        self.direction = direction
        """The way that results are for, where that is settled."""
        self.count = 0
        """How many tows are over."""
        self.tows: list[TowResult] = []
        self._marks: list[Mark] = []
        self._taught: list[_Taught] = []

    def entered(self, tow: TowResult) -> TowResult:
        """The latest tow, with its number and its marks."""
        tow = replace(tow, number=self.count + 1)
        for mark in self._marks:
            tow = mark.on(tow)
        return tow

    def close(self, tow: TowResult) -> None:
        self.tows = [*self.tows[-_HISTORY:], self.entered(tow)]
        self.count += 1
        if tow.lesson and not tow.nudge:
            taught = _Taught(tow.start, tow.end, tow.direction, tow.lesson)
            self._taught = [*self._taught[-4 * MEMORY :], taught]

    def mark(self, mark: Mark) -> None:
        self._marks = [*self._marks[-2 * _HISTORY :], mark]
        self.tows = [mark.on(tow) for tow in self.tows]

    def _heeded(self) -> list[_Taught]:
        def struck(tow: _Taught) -> bool:
            said = [mark.struck for mark in self._marks if tow.start <= mark.during <= tow.end]
            return next((each for each in reversed(said) if each is not None), False)

        return [each for each in self._taught if not struck(each)]

    def day(self, direction: Direction) -> Day:
        return Day.of([each.lesson for each in self._heeded() if each.direction == direction])

    def outline(self) -> "Logbook":
        """Just enough to enter the latest tow."""
        book = Logbook(self.direction)
        book.count, book._marks = self.count, self._marks
        return book

    def copy(self) -> "Logbook":
        """Its lists are replaced and never changed, so the two may share them."""
        return copy.copy(self)

    def for_another_file(self) -> "Logbook":
        """With the lessons alone, since its tows have their own numbers and their own clock."""
        book = Logbook()
        book._taught = [replace(each, start=1.0, end=0.0) for each in self._heeded()]
        return book

    def to_json(self) -> dict[str, Any]:
        """All that later tows depend on."""
        return {
            "direction": self.direction,
            "tows": self.count,
            "lessons": [asdict(each) for each in self._taught],
            "marks": [asdict(mark) for mark in self._marks if mark.struck is not None],
        }

    def restore(self, content: dict[str, Any]) -> None:
        self.direction, self.count = self.direction or content["direction"], int(content["tows"])
        self._marks = [Mark.from_json(mark) for mark in content["marks"]]
        self._taught = [
            _Taught(**each | {"lesson": Lesson.from_json(each["lesson"])})
            for each in content["lessons"]
        ]
