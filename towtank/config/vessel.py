"""The vessel in the closed loop."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section, Signal
from towtank.config.particulars import SEA, Water
from towtank.config.propulsion import Engine, Propeller


class Resistance(Section):
    """Calm-water resistance. It never drops below the friction line, where that is known."""

    kind: Literal["law", "table", "npl"] = "law"
    """`law` is c v + b v|v| + d v³. `npl` is Molland's round-bilge series."""
    b: Number = 0.0
    """N s²/m²."""
    c: Number = 0.0
    """N s/m."""
    d: Number = 0.0
    """N s³/m³."""
    points: list[tuple[Positive, Positive]] = Field(default_factory=list)
    """`table`: rows of speed and resistance."""
    breadth_draught_ratio: Annotated[Number, Field(ge=1.5, le=2.5)] = 2.0
    """`npl`: B/T."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        speeds = [speed for speed, _ in self.points]
        if self.kind == "table" and (len(speeds) < 2 or speeds != sorted(set(speeds))):
            raise FaultAt("points", "give two rows or more, with the speed rising.")
        return self


class Vessel(Section):
    mass: Positive
    """kg."""
    added_mass: NonNegative = 0.0
    """kg, in surge."""
    length: Positive | None = None
    """m, on the waterline."""
    wetted_area: Positive | None = None
    """m²."""
    form_factor: Annotated[Number, Field(ge=1)] = 1.0
    """1 + k, on the friction line."""
    water: Water = SEA
    speed: Number = 0.0
    """m/s at the start."""
    resistance: Resistance = Resistance()
    live_estimate: bool = False
    """Takes resistance and mass from the tank, scaled up, once the estimate can be trusted."""
    propeller: Propeller | None = None
    engine: Engine = Engine()
    sensor_lag: NonNegative = 0.0
    """s by which `shaft_speed_measured` follows the shaft."""
    measured: dict[Literal["thrust", "torque", "shaft_speed", "speed", "resistance"], Signal] = (
        Field(default_factory=dict)
    )
    """An instrument's channel or an actuator's feedback to use in place of a computed signal."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        law = self.resistance
        if not (self.length and self.wetted_area):
            if law.kind == "npl":
                raise FaultAt("resistance", "`npl` needs the vessel's `length` and `wetted_area`.")
            if min(law.b, law.c) < 0:
                raise FaultAt(
                    "resistance",
                    "a negative term would drive the vessel. Give its `length` and `wetted_area`, "
                    "so that the friction line can bound the law.",
                )
        return self
