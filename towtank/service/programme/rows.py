"""A programme's rows, and how far each has come."""

from dataclasses import dataclass
from typing import Any, Literal

from towtank.common.errors import InputError
from towtank.config.carriage import MAX_ROWS, Row

ATTEMPTS = 3


@dataclass
class Entry:
    number: int
    row: Row
    status: Literal["pending", "done", "failed"] = "pending"
    recording: str | None = None
    """The file's name: that of the good tow, or else of the latest."""
    attempts: int = 0
    reason: str | None = None
    """What was wrong with the latest attempt."""
    result: dict[str, Any] | None = None
    skipped: bool = False
    added: bool = False
    """By the operator, so the programme's file does not have it."""

    @property
    def is_due(self) -> bool:
        return self.status == "pending" and not self.skipped

    @property
    def title(self) -> str:
        return f"Row {self.number}" + (f" ({self.row.label})" if self.row.label else "")

    @property
    def is_astern(self) -> bool:
        return (self.row.speed or 0.0) < 0

    def renew(self) -> None:
        self.status, self.attempts, self.skipped, self.result = "pending", 0, False, None

    def spoilt(self, reason: str, *, counts: bool = True) -> None:
        self.attempts, self.reason = self.attempts + counts, reason
        if self.attempts >= ATTEMPTS:
            self.status = "failed"


class Rows:
    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries

    @property
    def due(self) -> list[Entry]:
        return [each for each in self.entries if each.is_due]

    @property
    def next(self) -> Entry | None:
        return next((each for each in self.entries if each.is_due), None)

    def numbered(self, number: int) -> Entry:
        if not 1 <= number <= len(self.entries):
            raise InputError(f"There is no row {number}.")
        return self.entries[number - 1]

    def add(self, row: Row) -> None:
        if len(self.entries) >= MAX_ROWS:
            raise InputError(f"A programme has at most {MAX_ROWS} rows.")
        self.entries.append(Entry(len(self.entries) + 1, row, added=True))


def resumed(rows: list[Row], earlier: list[Entry]) -> list[Entry]:
    """A row is known by what it says, so the file may be edited between runs.

    Only what is done is kept. A row that failed or was skipped gets its attempts again.
    """
    done = [each for each in earlier if each.status == "done" and not each.added]
    entries = []
    for row in rows:
        found = next((each for each in done if each.row == row), None)
        done = [each for each in done if each is not found]
        entries.append(found or Entry(0, row))
    for each in earlier:
        if each.added:
            entries.append(each if each.status == "done" else Entry(0, each.row, added=True))
    for number, each in enumerate(entries, 1):
        each.number = number
    return entries
