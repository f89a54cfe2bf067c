"""What a run is asked to do, beyond its rig."""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from towtank.config.scenario import Scenario
from towtank.daq.recording.reader import Recording

if TYPE_CHECKING:
    from towtank.daq.files.reading import Reading
    from towtank.service.programme.agenda import Agenda
    from towtank.sim.devices.instruments import Playback

FLAT_OUT = math.inf
FOLDER = Path("recordings")


@dataclass(frozen=True)
class Page:
    host: str = "127.0.0.1"
    port: int | None = None
    linger: float = 0.0
    """Seconds that it stays up after a tow that would end the run, and after its last viewer."""


@dataclass(frozen=True)
class Options:
    duration: float | None = None
    out: Path | None = None
    overwrite: bool = False
    pace: float = 1.0
    arm: bool = False
    page: Page | None = None
    scenario: Scenario | None = None
    playback: "Playback | None" = None
    """A run for the simulated dynamometer to play."""
    recording: Recording | None = None
    """A recording whose bytes are fed again, flat out."""
    reading: "Reading | None" = None
    """What was read from the file that is replayed."""
    notes: tuple[str, ...] = ()
    """Warnings that are known beforehand."""
    notify: Callable[[str], None] = lambda text: None
    on_health: Callable[[dict[str, Any]], None] = lambda health: None
    on_recording: Callable[[Path], None] = lambda path: None
    folder: Path = FOLDER
    """Where the recording goes, without `out`."""
    stem: str | None = None
    """The start of its name there, in place of the rig's."""
    run: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    agenda: "Agenda | None" = None
    """The programme that it runs."""
