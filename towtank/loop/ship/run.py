"""The motion of a `ship` row: the ship's thrust goes down to the model, and its speed comes up."""

from collections.abc import Mapping
from typing import Any

from towtank.hydro.crossing import Crossing
from towtank.hydro.scaling import Scaling
from towtank.loop.carriage.free.run import Free, FreeRun
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.profile import Profile
from towtank.sim.vessel.captive import CaptiveVessel

_AT_REST = 0.01  # of the top speed
_ARRIVED, _STOPPED = 0.02, 0.1  # of the route's distance, and of the top speed


class ShipRun(FreeRun):
    def __init__(
        self,
        vessel: CaptiveVessel,
        scaling: Scaling,
        crossing: Crossing | None,
        order: Free,
        limits: Limits,
        step: float,
        start: float,
    ) -> None:
        super().__init__(order, limits, step, start, lambda _: self._pull)
        self._vessel, self._scaling, self._crossing = vessel, scaling, crossing
        self._ship_speed = self._ship_top = 0.0
        self.tow_rope_force = 0.0
        """N on the model."""

    @property
    def ship_time(self) -> float:
        return self.time * self._scaling.speed_ratio

    @property
    def _pull(self) -> float:
        return self._vessel.push / self._scaling.force_ratio + self.tow_rope_force

    def steer(self, profile: Profile, place: Span) -> bool:
        due = self._crossing is not None and self.ship_time >= self._crossing.time
        if due and self._ship_speed <= _AT_REST * self._ship_top:
            return False
        return super().steer(profile, place)

    def advance(self, positions: Mapping[str, float], measured: Mapping[str, float]) -> None:
        """Bring the ship up to the tick that has been steered."""
        scaling = self._scaling
        in_open_water = scaling.corrected_speed(self.speed, self._plant.resistance(self.speed))
        self.tow_rope_force = scaling.tow_rope_force(in_open_water)
        self._ship_speed = scaling.speed_ratio * in_open_water
        self._ship_top = max(self._ship_top, self._ship_speed)
        resistance = scaling.force_ratio * (self.resistance - self.tow_rope_force)
        self._vessel.pull(positions, measured, self._ship_speed, resistance)

    def result(self) -> dict[str, Any]:
        signals, planned = self._vessel.signals(), None
        if self._crossing is not None and self._ship_speed <= _STOPPED * self._ship_top:
            missed = signals["distance"] / self._crossing.distance - 1
            planned = self._crossing.hull_energy if abs(missed) <= _ARRIVED else None
        ship: dict[str, float | None] = {
            "time": self.ship_time,
            "distance": signals["distance"],
            "top_speed": self._ship_top,
            "final_speed": self._ship_speed,
            "energy": signals["energy"],
            "planned_energy": planned,
        }
        return super().result() | {"ship": ship}
