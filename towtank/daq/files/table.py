"""What every file reader returns."""

from dataclasses import dataclass, field
from pathlib import Path

from towtank.common.arrays import Floats
from towtank.common.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_COLUMNS = 1024
MAX_VALUES = 250_000_000
"""After decompression."""


@dataclass
class Column:
    name: str
    values: Floats
    unit: str = ""
    """As the file writes it. Empty if it does not."""
    rate: float | None = None
    """Where the file gives a column's rate instead of its times."""
    clock: bool = False
    """It held times of day, and now holds seconds."""


@dataclass
class Table:
    columns: list[Column]
    warnings: list[str] = field(default_factory=list)


def check_extent(path: Path, columns: int, values: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{path}: it has {columns} columns, and the limit is {MAX_COLUMNS}.")
    if values > MAX_VALUES:
        raise InputError(f"{path}: it has {values} values, and the limit is {MAX_VALUES}.")
