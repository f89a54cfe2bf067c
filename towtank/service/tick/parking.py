"""At the end of a run: waits a little for the actuators that were driven to be safe."""

from towtank.config.rig import Rig
from towtank.control.states import MOVING
from towtank.loop.carriage.limits import Limits
from towtank.loop.closed_loop import ClosedLoop

PATIENCE = 2.0  # s


def braking_time(rig: Rig) -> float:
    """s that a carriage may take first."""
    return Limits.of(rig).braking_time + 1.0 if rig.drives_carriage else 0.0


class Parking:
    def __init__(self, loop: ClosedLoop, now: float) -> None:
        self._loop, self._began = loop, now
        moving = loop.supervisor.state in MOVING
        self._before = {
            name: loop.links[name].position
            for name in loop.rig.real_actuators
            if moving or loop.watches[name].has_moved
        }

    def is_over(self, now: float) -> bool:
        return now >= self._began + PATIENCE or not any(
            self._loop.watches[name].gap(position) for name, position in self._heard(now).items()
        )

    def findings(self, now: float) -> tuple[list[str], list[str]]:
        """Sentences on those that are stuck, and on those that are not yet seen to be safe."""
        stuck, slow = [], []
        for name in self._before.keys() - self._heard(now).keys():
            watch, position = self._loop.watches[name], self._loop.links[name].position
            silent = f"The actuator `{name}` fell silent at {position:.4g}"
            if watch.was_stuck:
                stuck.append(f"{silent}, and did not obey its safe value.")
            elif watch.gap(position):
                slow.append(f"{silent}, so it is not known to be safe.")
        for name, position in self._heard(now).items():
            watch, where = self._loop.watches[name], f"The actuator `{name}` was at {position:.4g}"
            if watch.is_stranded(self._before[name], position, PATIENCE):
                stuck.append(f"{where} when the run ended, and does not obey its safe value.")
            elif watch.gap(position):
                slow.append(f"{where} when the run ended, on its way to its safe value.")
        return stuck, slow

    def _heard(self, now: float) -> dict[str, float]:
        positions = {name: self._loop.links[name].fresh_position(now) for name in self._before}
        return {name: position for name, position in positions.items() if position is not None}
