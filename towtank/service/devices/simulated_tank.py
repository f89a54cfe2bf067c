"""Capture's end of the simulated instruments' process, and the orders that only they take."""

import contextlib
import math
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError, UnavailableError
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.mqtt import payloads
from towtank.service.devices.carriage_node import Wire
from towtank.service.devices.instrument_host import Place, Played, Setup, StartTow, Strike, Unplug
from towtank.service.journal import Journal
from towtank.service.options import Options
from towtank.service.orders import Action, Order
from towtank.service.processes.child import Child
from towtank.service.processes.keeper import Keeper
from towtank.service.processes.scratch import scratch_folder
from towtank.service.world import World
from towtank.sim.devices.instruments import Playback

_TAIL = 0.1  # s for the last bytes to come through the port
_BLOW, _BLOW_TIME = 2.0, 0.1  # times the capacity, and s


def is_pulled(rig: Rig, options: Options) -> bool:
    """Whether the run's simulated instruments read a model that the rig's carriage pulls."""
    replayed = options.playback is not None or options.recording is not None
    return rig.drives_carriage and bool(rig.simulated_instruments) and not replayed


@contextlib.asynccontextmanager
async def hosting(rig: Rig, pace: float, playback: Playback | None) -> AsyncIterator[Child]:
    """The process by itself, outside a run. Its first answer is the ports."""
    with scratch_folder() as folder:
        host = Child("instruments", Setup(rig, pace, playback, folder, {}))
        try:
            yield host
        finally:
            await host.close()


class SimulatedInstruments:
    def __init__(
        self,
        rig: Rig,
        options: Options,
        world: World,
        journal: Journal,
        folder: Path,
        wire: Wire | None,
    ) -> None:
        """With `wire`, their process also has the carriage."""
        self._wire, self._position = wire, 0.0
        self._rig, self._options, self._journal, self._folder = rig, options, journal, folder
        self.ports: dict[str, str] = {}
        self.tow_ends = math.inf
        """When the simulated tow or the playback is over, in the run's time."""
        self.keeper = Keeper(world, journal, "instruments", self._setup, self._hear)

    def actions(self) -> dict[str, Action]:
        upsets: dict[str, Action] = {"unplug": self._unplug, "overload": self._overload}
        if self._options.playback:
            return {}
        return upsets if self._wire else {"tow": self.start_tow} | upsets

    def start_tow(self, order: Order | None = None) -> None:
        now, tow = self._journal.clock(), self._rig.simulation
        if now < self.tow_ends - tow.last_rest < math.inf:
            raise InputError("A tow is under way.")
        self.keeper.send(StartTow())
        if self._options.playback is None:
            self.tow_ends = now + tow.duration
            self._journal.event("tow", {})

    def _unplug(self, order: Order) -> None:
        name, seconds = order.get("instrument"), payloads.number(order.get("seconds"))
        if name not in self._rig.simulated_instruments:
            raise InputError("`instrument` must name a simulated instrument.")
        self.keeper.send(Unplug(name, seconds))

    def _overload(self, order: Order) -> None:
        rig = self._rig
        force = next(iter(signed_terms(rig.acquisition.force)))
        for name in rig.simulated_instruments:
            if force in (each := rig.instruments[name]).outputs:
                if force not in each.capacity:
                    raise InputError(f"Give instruments.{name}.capacity.{force}, to go beyond it.")
                # The largest, since the transducer may be mounted askew.
                size = _BLOW * max(each.capacity.values())
                self.keeper.send(Strike(max(_BLOW_TIME, 2 / each.rate), size))
                return
        raise InputError(f"No simulated instrument gives `{force}`.")

    def _setup(self) -> Setup:
        if self.ports and self._options.playback is not None:
            raise UnavailableError("The playback cannot go on, since its process has ended.")
        rig, options = self._rig, self._options
        return Setup(
            rig,
            options.pace,
            options.playback,
            self._folder,
            self.ports,
            self._wire,
            self._position,
        )

    def _hear(self, message: Any) -> None:
        if isinstance(message, Played):
            self.tow_ends = self._journal.clock() + _TAIL * self._options.pace
        elif isinstance(message, Place):
            self._position = message.position
        else:
            self.ports = message
