"""Hull derivatives, rudder and thrusters, in the MMG standard method's terms, and the autopilot.

The symbols are those of Yasukawa and Yoshimura 2015. Forces are over ½ρ L d U², and lengths over L.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, NonNegative, Number, Positive, Section, Signal

Six = tuple[Number, Number, Number, Number, Number, Number]


class Manoeuvring(Section):
    method: Literal["mmg", "none"] = "mmg"
    """`none` leaves the hull without side force, as in an ideal fluid."""
    x: tuple[Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0)
    """X_vv, X_vr, X_rr and X_vvvv."""
    y: Six | None = None
    """Y_v, Y_r, Y_vvv, Y_vvr, Y_vrr and Y_rrr. By default they are estimated from the hull."""
    n: Six | None = None
    """The same six of N."""
    wake_change: tuple[NonNegative, Positive, Positive] = (2.0, 1.0, 1.0)
    """C_1, then C_2 for a positive and for a negative drift at the propeller."""
    propeller_x: Number = -0.48
    """x_P."""


class Rudder(Section):
    actuator: Signal = "rudder"
    """The actuator that turns it, in degrees."""
    area: Positive
    """m², of all rudders together."""
    height: Positive
    """m."""
    lift_slope: Positive | None = None
    """f_α. The default is Fujii's, from the aspect ratio of one rudder behind each propeller."""
    x: Number = -0.5
    """x_R."""
    resistance_deduction: Number = 0.39
    """t_R."""
    hull_factor: Number = 0.3
    """a_H."""
    hull_x: Number = -0.45
    """x_H."""
    wake_ratio: Positive = 1.0
    """ε."""
    race_factor: NonNegative = 0.5
    """κ."""
    straightening: tuple[NonNegative, NonNegative] = (0.5, 0.5)
    """γ_R for a positive and for a negative drift at the rudder."""
    effective_x: Number = -0.9
    """l_R."""


class Thrusters(Section):
    """The propellers turn, all by one angle. Those forward of midships turn the other way."""

    actuator: Signal = "azimuth"
    """The actuator that turns them, in degrees. Positive turns the vessel to starboard."""
    positions: Annotated[list[tuple[Number, Number, Number]], Field(min_length=1)]
    """m forward of midships, to starboard and below the waterline, for each propeller."""
    fin_area: NonNegative = 0.0
    """m² of each strut and pod, which lift like a rudder."""


class Autopilot(Section):
    """Steers, unless the controller under test sends the steering actuator a demand."""

    mode: Literal["manual", "heading", "path"] = "manual"
    """Hold an angle, hold a heading, or follow a path by line of sight."""
    angle: Number = 0.0
    """Degrees, for `manual`."""
    heading: Number = 0.0
    """Degrees from north, for `heading`."""
    path: list[tuple[Number, Number]] = Field(default_factory=list)
    """Waypoints, in m north and east. After the last it holds on, unless the path is closed."""
    closed: bool = False
    """The last waypoint leads to the first."""
    lookahead: Positive = 3.0
    """Ship lengths."""
    kp: Positive = 2.0
    """Degrees of steering for each degree off course."""
    speed: NonNegative | None = None
    """m/s through the water. If given, it is held by moving the governor's set point."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mode == "path" and (len(self.path) < 2 or any(a == b for a, b in self.legs)):
            raise FaultAt("path", "give two waypoints or more, each apart from the next.")
        return self

    @property
    def legs(self) -> list[tuple[tuple[float, float], tuple[float, float]]]:
        back = self.path[:1] if self.closed and self.path[:1] != self.path[-1:] else []
        return list(pairwise([*self.path, *back]))
