"""What the estimator reports."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy.special import stdtrit

from towtank.common.arrays import Floats
from towtank.estimate.means import Measured
from towtank.estimate.stages import Stage

Direction = Literal["ahead", "astern"]
_NUDGE = 0.8, 12.0  # m and s, at the most


def direction_of(speed: float) -> Direction:
    return "astern" if speed < 0 else "ahead"


@dataclass(frozen=True)
class Interval:
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, variance: float, freedom: float) -> "Interval":
        half = float(stdtrit(freedom, 0.975)) * math.sqrt(max(variance, 0.0))
        return cls(float(value), float(value) - half, float(value) + half)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def shifted(self, by: float) -> "Interval":
        return Interval(self.value + by, self.low + by, self.high + by)

    def times(self, factor: float) -> "Interval":
        """For a positive factor."""
        return Interval(self.value * factor, self.low * factor, self.high * factor)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    @property
    def measured(self) -> Measured:
        return Measured(self.value, (self.half_width / 1.96) ** 2, 1e3)


@dataclass(frozen=True)
class Estimate:
    """The law F = b v|v| + c v + M dv/dt, in N, m/s and kg."""

    b: Interval
    c: Interval
    total_mass: Interval
    added_mass: Interval | None
    """None without a weighed mass."""
    top_speed: float
    """The law is measured up to this speed."""
    covariance: Floats = field(repr=False, compare=False)
    """Of b, c and total mass."""
    freedom: float = field(repr=False)

    @classmethod
    def of(
        cls, law: Floats, covariance: Floats, freedom: float, top_speed: float, mass: float | None
    ) -> "Estimate":
        b, c, total = (Interval.around(law[k], covariance[k, k], freedom) for k in range(3))
        added = None if mass is None else total.shifted(-mass)
        return cls(b, c, total, added, top_speed, covariance, freedom)

    @property
    def law(self) -> Floats:
        return np.array((self.b.value, self.c.value, self.total_mass.value))

    def resistance(self, speed: float) -> Interval:
        """The resistance at a steady speed. Its interval allows for b and c trading off."""
        terms = np.array((speed * abs(speed), speed, 0.0))
        return Interval.around(terms @ self.law, terms @ self.covariance @ terms, self.freedom)

    def with_covariance(self, covariance: Floats) -> "Estimate":
        found = Estimate.of(self.law, covariance, self.freedom, self.top_speed, None)
        if self.added_mass is None:
            return found
        added, half = self.added_mass.value, found.total_mass.half_width
        return replace(found, added_mass=Interval(added, added - half, added + half))

    def to_json(self) -> dict[str, Any]:
        spread = np.sqrt(abs(self.covariance[0, 0] * self.covariance[1, 1]))
        return {
            "b": dict(vars(self.b)),
            "c": dict(vars(self.c)),
            "total_mass": dict(vars(self.total_mass)),
            "added_mass": self.added_mass and dict(vars(self.added_mass)),
            "top_speed": self.top_speed,
            "top_resistance": vars(self.resistance(self.top_speed)),
            "correlation_b_c": float(self.covariance[0, 1] / (spread or 1.0)),
        }


@dataclass(frozen=True)
class Steady:
    """The settled part of one plateau, from `start` to `end` in seconds."""

    speed: float
    force: float
    start: float
    end: float
    error: float
    """The standard error of the force, with its zero's. Twice it is a 95 % half-width."""
    wander: float
    """By how much the force moved over the whole plateau, where that is beyond its noise."""
    drift_correction: float = 0.0
    """By how much allowing for a drifting zero has moved the force."""
    law: Interval | None = None
    """What the tow's law gives at this speed."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Lesson:
    """What one whole tow showed of its model and its rig."""

    mass: Measured
    lag: Measured
    compliance: Measured
    noise: float
    miss: Measured | None
    """Of its ramp against its plateau, as a share of the resistance."""

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Lesson":
        mass, lag, compliance = (Measured(**content[k]) for k in ("mass", "lag", "compliance"))
        miss = content["miss"] and Measured(**content["miss"])
        return cls(mass, lag, compliance, float(content["noise"]), miss)


@dataclass(frozen=True)
class TowResult:
    """One tow, from moving off to coming to rest."""

    start: float
    estimate: Estimate | None
    ramp_estimate: Estimate | None
    steady: list[Steady]
    faults: list[str]
    """Warnings that speak against the tow."""
    remarks: list[str]
    """The other warnings."""
    sign: int
    """-1 if the dynamometer reads drag as negative. Steady forces have been multiplied by it."""
    zero: float | None
    """The zero at the start of the tow. None if the force is taken as it was read."""
    zero_drift: float | None
    """The reading at rest after the tow, less that before."""
    noise: float | None
    """The force's noise density at low frequency, in N² s."""
    ramp_end: float | None
    """When the first acceleration ended, or how far it has come."""
    ramp_over: bool
    finished: bool
    """Whether the carriage has come to rest again."""
    end: float = 0.0
    """When it did, or how far the tow has come."""
    until: float = 0.0
    """The end of the last frame that went into it."""
    direction: Direction = "ahead"
    number: int = 1
    label: str = ""
    struck: bool = False
    """The operator has struck it out."""
    stages: list[tuple[float, Stage]] = field(default_factory=list, repr=False)
    zero_windows: list[tuple[float, float]] = field(default_factory=list)
    drift: float = 0.0
    """N/s, where a drift of the zero is applied."""
    travel: float = 0.0
    """m."""
    missing: float = 0.0
    """Seconds of the tow without usable samples."""
    learned_from: int = 0
    """How many earlier tows sharpened the ramp's estimate."""
    bare_ramp: Estimate | None = field(default=None, repr=False)
    """The ramp's estimate without them, and with no allowance for the flow."""
    lesson: Lesson | None = field(default=None, repr=False)
    humped: bool = False
    """Its ramps clearly leave b v² + c v."""
    against_ramp: list[str] = field(default_factory=list, repr=False)
    """Those of the `faults` that say that a plateau disagrees with the ramp."""

    @property
    def has_result(self) -> bool:
        return bool(self.estimate or self.steady)

    @property
    def brief(self) -> bool:
        """So far it is no more than a nudge of the carriage."""
        from_rest = bool(self.stages) and self.stages[0][1] is Stage.REST
        return from_rest and self.travel < _NUDGE[0] and self.end - self.start < _NUDGE[1]

    @property
    def nudge(self) -> bool:
        return self.finished and (self.brief or (not self.has_result and self.travel < _NUDGE[0]))

    @property
    def title(self) -> str:
        return f"Tow {self.number}" + (f" ({self.label})" if self.label else "")

    @property
    def top_speed(self) -> float:
        speeds = [abs(point.speed) for point in self.steady]
        return max(speeds + ([self.estimate.top_speed] if self.estimate else []), default=0.0)

    def zeroed(self, time: Floats, force: Floats) -> Floats:
        """A force as read, less the zero and with the sign of the results."""
        return self.sign * (force - (self.zero or 0.0) - self.drift * (time - self.start))

    @property
    def warnings(self) -> list[str]:
        return self.faults + self.remarks

    def doubts(self) -> list[str]:
        """Why the estimate should not be relied on. Empty for a good tow."""
        found = self.estimate
        if found is None:
            return [*self.faults, "The data support no estimate."]
        resistance = _too_wide("resistance", found.resistance(found.top_speed), 0.15)
        return self.faults + self._mass_doubts() + resistance

    def _mass_doubts(self) -> list[str]:
        return _too_wide("mass", self.estimate.total_mass, 0.10) if self.estimate else []

    def hump_doubts(self) -> list[str]:
        """Those of the `doubts` that the hull's own hump may cause, which no repeat would mend."""
        return self.against_ramp + self._mass_doubts() if self.humped else []

    def to_json(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "direction": self.direction,
            "label": self.label,
            "struck": self.struck,
            "nudge": self.nudge,
            "start": self.start,
            "end": self.end,
            "estimate": estimate_json(self.estimate),
            "ramp_estimate": estimate_json(self.ramp_estimate),
            "steady": [point.to_json() for point in self.steady],
            "warnings": self.warnings,
            "sign": self.sign,
            "zero": self.zero,
            "zero_drift": self.zero_drift,
            "drift_applied": self.drift,
            "zero_windows": self.zero_windows,
            "learned_from": self.learned_from,
            "finished": self.finished,
        }


def _too_wide(name: str, found: Interval, most: float) -> list[str]:
    if found.half_width > most * found.value:
        return [f"The {name} is known only to ±{abs(found.half_width / found.value):.0%}."]
    return []


def estimate_json(estimate: Estimate | None) -> dict[str, Any] | None:
    return None if estimate is None else estimate.to_json()
