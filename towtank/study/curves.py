"""A hull's resistance curve with its uncertainty, whichever way it was found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.result import Interval

Kind = Literal["quadratic", "cubic", "table"]
POWERS = {"quadratic": (2, 1), "cubic": (2, 1, 3)}
_NAMES = "bcd"


@dataclass(frozen=True)
class Curve:
    kind: Kind
    terms: Floats
    """b, c and perhaps d; or for a table, the resistance at each of `speeds`."""
    covariance: Floats
    freedom: float
    speeds: Floats
    """Where it was measured, rising."""

    @property
    def top_speed(self) -> float:
        return float(self.speeds[-1])

    def weights(self, speed: float) -> Floats:
        """How much each term counts at a speed."""
        if self.kind != "table":
            return np.power(speed, POWERS[self.kind], dtype=float)
        shares = [np.interp(speed, self.speeds, unit) for unit in np.eye(len(self.speeds))]
        return np.asarray(shares * (speed / self.speeds) ** 2)

    def resistance(self, speed: float) -> Interval:
        weights = self.weights(speed)
        value, variance = float(weights @ self.terms), float(weights @ self.covariance @ weights)
        return Interval.around(value, variance, self.freedom)

    def to_json(self) -> dict[str, Any]:
        content: dict[str, Any] = {"kind": self.kind, "top_speed": self.top_speed}
        if self.kind == "table":
            rows = [{"speed": v, **asdict(self.resistance(v))} for v in self.speeds.tolist()]
            return content | {"points": rows}
        found = zip(_NAMES, self.terms, np.diag(self.covariance), strict=False)
        return content | {k: asdict(Interval.around(x, var, self.freedom)) for k, x, var in found}
