"""What a tow has measured of the hull, the gauge and the carriage."""

from dataclasses import asdict, dataclass, fields
from typing import Any, TypeVar

import numpy as np

from towtank.common.arrays import Floats

FRAME = 0.02  # s over which samples are averaged
_Speed = TypeVar("_Speed", float, Floats)


@dataclass(frozen=True)
class Plant:
    mass: float
    """kg, with the added mass."""
    b: float
    c: float
    top_speed: float
    """m/s, up to which b and c were measured."""
    sign: float
    """-1 if the dynamometer reads drag as negative."""
    gain: float
    """The carriage's speed over its command."""
    dead_time: float
    """s from a command until the carriage starts to follow."""
    lag: float
    """s with which it then follows."""
    return_time: float
    """s from the newest sample's time until the loop has it, on average."""
    swing: float
    """N rms of the force on the tow, about what mass and law explain."""
    force_lag: float
    """s by which the force's samples trail the speed's."""
    ringing: float
    """Hz."""
    damping: float
    lowest_ringing: float
    """This and the next two bound what the tow allows."""
    highest_ringing: float
    least_damping: float

    @property
    def delay(self) -> float:
        """s from a command until the loop sees its force, apart from the drive's lag."""
        return max(self.dead_time + self.force_lag + self.return_time, 0.0)

    def resistance(self, speed: _Speed) -> _Speed:
        return (self.b * abs(speed) + self.c) * speed

    def slope(self, speed: float) -> float:
        return 2 * self.b * abs(speed) + self.c

    def speed_under(self, thrust: float) -> float:
        """At which the law's resistance is `thrust`."""
        return 2 * thrust / (self.c + float(np.sqrt(self.c**2 + 4 * self.b * thrust)))

    def to_json(self) -> dict[str, float]:
        return asdict(self)

    @classmethod
    def from_json(cls, content: Any) -> "Plant":
        """ValueError if it is damaged."""
        try:
            plant = cls(**{each.name: float(content[each.name]) for each in fields(cls)})
        except (KeyError, TypeError) as error:
            raise ValueError(f"a measure of the hull is missing: {error}") from None
        positive = plant.mass, plant.top_speed, plant.gain, plant.b + plant.c, plant.least_damping
        ringing = plant.ringing, plant.lowest_ringing, plant.highest_ringing
        if not (
            np.isfinite(list(plant.to_json().values())).all()
            and min(*positive, *ringing) > 0
            and min(plant.b, plant.c, plant.lag) >= 0
            and abs(plant.sign) == 1
        ):
            raise ValueError("a measure of the hull is out of range")
        return plant
