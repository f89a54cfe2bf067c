"""Capture's side of a free run: what a tow measures for it, and the samples that steer it."""

from typing import Any

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.config.rig import Rig
from towtank.estimate.result import TowResult
from towtank.loop.carriage.driver import Move
from towtank.service.tank import Tank
from towtank.service.tick.proxy import TickProxy


def check_row(rig: Rig, row: Row) -> None:
    """Before anything moves. The InputError's text follows "row 3: "."""
    raise InputError("free runs are not offered.")


class FreeRuns:
    def __init__(
        self, rig: Rig, tank: Tank, tick: TickProxy, measured: dict[str, Any] | None
    ) -> None:
        self.measured = measured
        """What the latest good tow showed. It is stored with the programme's progress."""

    def watch(self) -> None:
        """A tow or a free run is about to start."""

    def take(self, table: Floats) -> None:
        """Every block of samples: time, force as read, and speed."""

    def learn(self, tow: TowResult) -> None:
        """From the good tow at a set speed that has just been watched."""

    def move_for(self, row: Row, zero: float) -> Move:
        """InputError refuses the row."""
        raise InputError("free runs are not offered.")

    def faults_of(self, tow: TowResult | None) -> list[str]:
        """Of the free run that has just been watched."""
        return []
