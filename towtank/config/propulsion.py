"""Propellers and engines."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section, Signal

_DESIGNS = {  # Grządziela and Hożyń's two propellers
    "B4-105": {"blades": 4, "area_ratio": 1.05, "pitch_ratio": 1.4, "diameter": 1.32},
    "B5-95": {"blades": 5, "area_ratio": 0.95, "pitch_ratio": 1.3, "diameter": 1.30},
}
Fraction = Annotated[Number, Field(gt=-0.5, lt=1)]


class Propeller(Section):
    """A Wageningen B-series propeller, unless `open_water` gives measured curves."""

    design: Literal["B4-105", "B5-95"] | None = None
    """Fills in the blades, ratios and diameter of one of the fast boat's propellers."""
    diameter: Positive
    """m."""
    blades: Annotated[int, Field(ge=2, le=7)] = 4
    """Their number."""
    area_ratio: Annotated[Number, Field(ge=0.3, le=1.05)] = 0.7
    """Expanded blade area over disc area."""
    pitch_ratio: Annotated[Number, Field(ge=0.5, le=1.4)] = 1.0
    """Pitch over diameter."""
    reynolds: Annotated[Number, Field(ge=2e6, le=2e9)] = 2e6
    """At 0.75 of the radius. Above 2e6 the series' Reynolds terms apply."""
    open_water: list[tuple[NonNegative, Number, Number]] | None = None
    """Rows of J, K_T and K_Q, from J = 0 upwards."""
    thrust_polynomial: Annotated[list[Number], Field(min_length=2, max_length=4)] | None = None
    """K_T as a polynomial in J, lowest power first, in place of the series' own."""
    count: Annotated[int, Field(ge=1, le=16)] = 1
    """Equal shafts, each with its own engine, under one command."""
    wake: Fraction = 0.0
    """The wake fraction w."""
    thrust_deduction: Fraction = 0.0
    """t."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, values: Any) -> Any:
        if isinstance(values, dict):
            return _DESIGNS.get(str(values.get("design")), {}) | values
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.open_water is not None:
            advance = [row[0] for row in self.open_water]
            if len(advance) < 3 or advance[0] != 0 or advance != sorted(set(advance)):
                raise FaultAt("open_water", "give three rows or more, with J rising from 0.")
            if min(self.open_water[0][1:]) <= 0:
                raise FaultAt("open_water", "K_T and K_Q must be positive at J = 0.")
        given = self.thrust_polynomial
        if given and not given[0] > 0 > sum(k * 2**power for power, k in enumerate(given)):
            raise FaultAt("thrust_polynomial", "it must be positive at J = 0 and negative at 2.")
        return self


class Engine(Section):
    """What turns the actuator's position into shaft speed. Figures are for one shaft."""

    kind: Literal["transfer-function", "turbine", "electric", "constant-power"] = (
        "transfer-function"
    )
    """The position is a shaft speed, a fuel flow, a torque or a power, in that order."""
    actuator: Signal = "fuel"
    """The actuator that works it."""
    numerator: Annotated[list[Number], Field(min_length=1, max_length=8)] = [1.0]
    """`transfer-function`: coefficients of s, highest first."""
    denominator: Annotated[list[Number], Field(min_length=1, max_length=8)] = [1.0, 1.0]
    """`transfer-function`: likewise. `[1]` makes the shaft follow the actuator at once."""
    full: Positive = 1.0
    """The other kinds: the position at which the engine gives its all."""
    power: Positive | None = None
    """W at the most."""
    rated_speed: Positive | None = None
    """rev/s at which `power` is reached."""
    stall_torque: Annotated[Number, Field(ge=1)] = 2.0
    """`turbine` and `constant-power`: the torque at standstill over the rated torque."""
    inertia: Positive | None = None
    """kg m² of all that turns, at the propeller, with its entrained water."""
    lag: NonNegative = 0.0
    """s by which the torque follows the position."""
    shaft_speed: Number = 0.0
    """rev/s at the start."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind != "transfer-function":
            for key in ("power", "rated_speed", "inertia"):
                if getattr(self, key) is None:
                    raise FaultAt(key, f"a `{self.kind}` engine needs it.")
        elif len(self.numerator) > len(self.denominator) or not self.denominator[0]:
            raise FaultAt(
                "denominator", "it must not start with 0, nor be shorter than the numerator."
            )
        return self
