"""The options of every command that reads a lab's file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from towtank.cli import options as o

if TYPE_CHECKING:
    from towtank.daq.files.run import Columns


def _column(name: str, text: str) -> Any:
    return typer.Option(name, metavar="COL", help=text)


@dataclass(frozen=True)
class ColumnOptions:
    """Each is the field of `Columns` that has its name."""

    time: Annotated[
        str | None, _column("--time", "A name or a number. 'ticks[ms]' gives a unit.")
    ] = None
    force: Annotated[str | None, _column("--force", "Likewise, or a difference: 'bow-stern'.")] = (
        None
    )
    speed: Annotated[str | None, _column("--speed", "The speed's column.")] = None
    position: Annotated[str | None, _column("--position", "Take the speed from this column.")] = (
        None
    )
    rate: Annotated[
        float | None, o.amount("--rate", "HZ", "The sample rate, in place of a time column.")
    ] = None

    def columns(self) -> "Columns":
        from towtank.daq.files.run import Columns

        return Columns(**vars(self))
