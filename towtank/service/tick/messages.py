"""What capture and the tick say to each other."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from towtank.common.arrays import Block, Floats
from towtank.common.quality import Reading
from towtank.config.broker import Broker
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario
from towtank.control.states import State
from towtank.loop.carriage.driver import CarriageState, Move
from towtank.loop.carriage.motion import Span

if TYPE_CHECKING:
    from towtank.estimate.result import TowResult


class Setup(NamedTuple):
    rig: Rig
    run: str
    pace: float
    scenario: Scenario | None
    duration: float
    broker: Broker | None
    position: Path | None = None
    """Where capture stores the carriage's place."""


# To the tick


class Begin(NamedTuple):
    origin: float
    arm: bool


class Values(NamedTuple):
    readings: dict[str, Reading]
    """The newest, less the `tare`."""
    tare: dict[str, float]
    samples: dict[str, tuple[list[float], list[bool]]]
    """For the alarms: all that have just come, as read, and which are overloaded."""


class Offer(NamedTuple):
    tow: "TowResult | None"
    """None withdraws the last."""


class PassedOnStop(NamedTuple):
    """In case the tick was not on the broker to hear the stop for itself."""

    id: str | None


class Trip(NamedTuple):
    reason: str
    mute: bool = False
    """Another service has the name, so nothing more may be commanded."""


class Drive(NamedTuple):
    number: int
    """The outcome bears it."""
    move: Move


class Steering(NamedTuple):
    """For a free run."""

    samples: Floats


class Halt(NamedTuple):
    """Brake the carriage as at the end of its move."""

    why: str


class Overloaded(NamedTuple):
    instrument: str


class Locate(NamedTuple):
    place: Span


class End(NamedTuple):
    pass


# From the tick


class Report(NamedTuple):
    time: float
    block: Block | None
    """The signals since the last report."""
    final: dict[str, float]
    settings: dict[str, float]
    lateness: dict[str, float]
    refused: dict[str, int]
    reason: str
    warnings: list[str]
    actuators: dict[str, str]
    """The `state` of each that is watched."""
    carriage: CarriageState | None = None


class Ready(NamedTuple):
    report: Report


class Changed(NamedTuple):
    state: State
    reason: str
    time: float


class Happened(NamedTuple):
    kind: str
    details: dict[str, Any]
    time: float


class ControllerLost(NamedTuple):
    """It ended or hung, which no scenario can ask for."""

    reason: str


class Notice(NamedTuple):
    text: str


class Done(NamedTuple):
    """The last tick of the run's duration is over."""


class Stopped(NamedTuple):
    """The safe values have been sent."""

    report: Report
    stuck: str | None = None
    """Says which actuator does not obey them."""
