"""Holds the ship of a rig that drives its carriage, and lets it sail for a `ship` row."""

from collections.abc import Mapping
from functools import partial

from towtank.config.rig import Rig
from towtank.hydro.crossing import Crossing
from towtank.hydro.scaling import Scaling
from towtank.loop.carriage.driver import Driver
from towtank.loop.carriage.free.run import Free
from towtank.loop.ship.run import ShipRun
from towtank.sim.vessel.captive import CaptiveVessel


class Berth:
    """A row is `booked`, waits until the controller has forgotten the last, and is `cast_off`."""

    def __init__(self, rig: Rig, vessel: CaptiveVessel, carriage: Driver) -> None:
        self._rig, self._vessel, self._carriage = rig, vessel, carriage
        self.actuators = frozenset(rig.ship_actuators)
        self.booked: tuple[int, Free] | None = None
        self._sailed = False

    @property
    def run(self) -> ShipRun | None:
        """None while the ship is held."""
        return motion if isinstance(motion := self._carriage.motion, ShipRun) else None

    def cast_off(self, crossing: Crossing | None) -> None:
        """Unless the rig is running, this only gives the row its outcome."""
        assert self.booked is not None
        make = partial(ShipRun, self._vessel, Scaling.of(self._rig), crossing)
        self._carriage.start(*self.booked, make)
        self.booked, self._sailed = None, True

    def advance(self, positions: Mapping[str, float], measured: Mapping[str, float]) -> None:
        if (run := self.run) is not None:
            run.advance(positions, measured)
        elif self._sailed:
            self._sailed = False
            self._vessel.restart()
        else:
            self._vessel.rest()

    def signals(self) -> dict[str, float]:
        run = self.run
        return {
            "ship_time": run.ship_time if run else 0.0,
            "tow_rope_force": run.tow_rope_force if run else 0.0,
        }


def pace_warnings(rig: Rig) -> list[str]:
    """Of the hardware in the ship's propulsion, which keeps the tank's time."""
    real = [f"actuator `{name}`" for name in rig.ship_actuators if name in rig.real_actuators]
    real += [f"measured `{name}`" for name in (rig.vessel.measured if rig.vessel else ())]
    if not real or rig.ship_pace == 1:
        return []
    return [
        f"The {' and the '.join(real)} cannot be sped up. In a `ship` row, the ship's time runs "
        f"{rig.ship_pace:.3g} times as fast as the tank's, so the ship finds real hardware that "
        "much slower than it is."
    ]
