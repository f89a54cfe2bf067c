"""What capture and the analysis say to each other."""

from typing import TYPE_CHECKING, Any, NamedTuple

from towtank.common.arrays import Floats
from towtank.estimate.logbook import Logbook, Mark
from towtank.estimate.result import Direction, TowResult

if TYPE_CHECKING:
    from towtank.config.instruments import Acquisition


class Samples(NamedTuple):
    table: Floats
    """Rows of time, force and speed."""


class Tared(NamedTuple):
    time: float


class Counted(NamedTuple):
    direction: Direction


class Earlier(NamedTuple):
    """The tows of an earlier recording."""

    day: dict[str, Any]


class Cut(NamedTuple):
    """The recording ends, and the next begins. It is answered with `Day`."""


class Finish(NamedTuple):
    """No more samples will come."""


Entry = Samples | Tared | Counted | Mark | Earlier | Cut | Finish
"""All that changes the analysis. The same entries in the same order give the same results."""


class AskRest(NamedTuple):
    pass


class Setup(NamedTuple):
    rate: float
    mass: float | None
    settings: "Acquisition"
    saved: "Saved | Logbook"
    """Where it takes over."""
    entries: list[Entry]
    """Those that came after that."""
    taken: int
    """How many entries came before them."""
    provisional: bool


class Saved(NamedTuple):
    taken: int
    """How many entries went into it."""
    estimator: bytes


class Fitted(NamedTuple):
    taken: int
    time: float
    """Up to which samples have been judged."""
    logbook: Logbook | None
    """None if it is as before."""
    current: TowResult | None


class Judged(NamedTuple):
    """Time has gone on, and the results stand."""

    time: float


class Provisional(NamedTuple):
    tow: TowResult | None


class Rest(NamedTuple):
    newest: float
    judged: float
    moving: bool
    still: tuple[float, float] | None
    """Since when and until when, if the carriage is still now."""
    towed: bool


class Day(NamedTuple):
    taken: int
    content: dict[str, Any]
