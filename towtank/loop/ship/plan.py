"""Turns a `ship` row into the order for a free run, or refuses it."""

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.config.loop import Supervisor
from towtank.config.rig import Rig
from towtank.hydro.crossing import Planner
from towtank.hydro.resistance import resistance_law
from towtank.hydro.scaling import Scaling
from towtank.loop import offline
from towtank.loop.carriage.free.plan import NO_MASS, braking_for, order_for
from towtank.loop.carriage.free.plant import Plant
from towtank.loop.carriage.free.run import Free
from towtank.loop.carriage.limits import Limits
from towtank.loop.ship.likeness import check_ship
from towtank.sim.vessel.hull_source import sized

_TICKS, _POINTS = 4000, 200  # of a forecast
_DOUBT = 0.93  # of the speed that the vessel's own law gives, which the real hull may well keep to
_SAME_MASS = 0.05


class ShipRows:
    """Making one may take tenths of a second, and asking it takes none."""

    def __init__(self, rig: Rig) -> None:
        """InputError if the rig can have no such row."""
        check_ship(rig)
        assert rig.vessel is not None
        self.rig, self._limits, self._vessel = rig, Limits.of(rig), sized(rig.vessel)
        self._crossing_time: float | None = None
        if rig.route and rig.route.fly:
            planner = Planner(resistance_law(self._vessel), self._vessel.surge_mass, rig.route)
            crossing = planner.best(planner.usual_time)
            self._course: Block | None = crossing.series
            self._crossing_time = crossing.time / rig.ship_pace
        else:
            self._course = _simulated(rig)

    def check(self, row: Row) -> None:
        """The InputError's text follows "row 3: "."""
        assert row.hold is not None
        limits, crossing = self._limits, self._crossing_time
        if (forecast := self._forecast(row.hold)) is None:
            return
        time, (speed, distance) = forecast[0], forecast[1:] * (_DOUBT if crossing is None else 1)
        advice = "Slow the ship down." if crossing is None else "Lower the `route`'s limits."
        if (top := speed.max()) > limits.speed:
            raise InputError(
                f"the model would reach {top:.3g} m/s, and `carriage.max_speed` is "
                f"{limits.speed:g}. {advice}"
            )
        if (most := np.abs(np.diff(speed) / np.diff(time)).max()) > limits.acceleration * 1.001:
            raise InputError(
                f"the model would reach {most:.2g} m/s², and `carriage.max_acceleration` is "
                f"{limits.acceleration:g}. {advice}"
            )
        stopping = [limits.stopping_distance(each) for each in speed.tolist()]
        if (short := (distance + stopping).max() - limits.usable) > 0:
            raise InputError(
                f"it needs {limits.travel + short:.2f} m with the room to stop, and "
                f"`carriage.travel` is {limits.travel:g}. Shorten "
                + ("its `hold`." if crossing is None else "`route.distance`, or its `hold`.")
            )

    def order(self, row: Row, plant: Plant | None) -> Free:
        """Where nothing tells how fast the ship will go, it is taken to go as it was towed."""
        assert row.hold is not None
        if plant is None:
            raise InputError(NO_MASS)
        speed, distance = plant.top_speed, self._limits.usable
        if (forecast := self._forecast(row.hold)) is not None and forecast[1].max() > 0:
            speed, distance = forecast[1:].max(axis=1).tolist()
        speed = min(speed, self._limits.speed)
        braking = row.acceleration or braking_for(speed, distance, self._limits)
        return order_for(plant, None, row.hold, braking, speed)

    def mass_warning(self, plant: Plant) -> str | None:
        found, stated = Scaling.of(self.rig).force_ratio * plant.mass, self._vessel.surge_mass
        if abs(found / stated - 1) <= _SAME_MASS:
            return None
        return (
            f"The hull's measured mass stands for a ship of {found:.5g} kg with its added mass, "
            f"and `vessel` states {stated:.5g}. The run has the hull's, and a plan the stated one."
        )

    def remark_on(self, ship: dict[str, float | None]) -> str | None:
        """Of the result of a row that is done."""
        route = self.rig.route
        if not (route and route.fly) or ship["planned_energy"] is not None:
            return None
        return (
            f"the ship went {ship['distance']:.4g} m of the route's {route.distance:g}, and ended "
            f"at {ship['final_speed']:.2f} m/s, so its energy is not that of the crossing. That "
            f"takes a `hold` of {self._crossing_time:.1f} s or more, and a ship that keeps to the "
            "plan."
        )

    def _forecast(self, hold: float) -> Floats | None:
        """Rows of the model's time, speed and distance. Its last speed is kept to the end."""
        if self._course is None:
            return None
        pace, known, speeds = self.rig.ship_pace, self._course["time"], self._course["speed"]
        time = np.linspace(0, min(self._crossing_time or hold, hold), _POINTS)
        speed = np.maximum(np.interp(time * pace, known, speeds) / pace, 0.0)
        distance = (np.cumsum(speed) - speed / 2) * time[1]
        return np.array((time, speed, distance))


def _simulated(rig: Rig) -> Block | None:
    """The ship on its own law. None without one, or where that would run the user's controller."""
    vessel = rig.vessel
    assert vessel is not None
    if "resistance" not in vessel.model_fields_set or rig.governor.source not in (
        "builtin",
        "none",
    ):
        return None
    rate = rig.loop.rate / rig.ship_pace
    alone = {
        "loop": rig.loop.model_copy(update={"rate": rate}),
        "supervisor": Supervisor(timeout=10 / rate),
        "actuators": {name: rig.all_actuators[name] for name in rig.ship_actuators},
    }
    try:
        run = offline.simulate(rig.model_copy(update=alone), _TICKS / rate)
    except InputError:  # it needs the instruments
        return None
    return None if run.trips else run.signals
