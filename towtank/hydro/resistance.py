"""A vessel's calm-water resistance as a function of speed."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence

from towtank.config.vessel import Vessel
from towtank.hydro import npl
from towtank.hydro.friction import friction_force
from towtank.hydro.water import GRAVITY, fluid

Law = Callable[[float], float]
"""Resistance at a speed, with the sign of the speed."""


def coefficient_table(speeds: Sequence[float], coefficients: Sequence[float]) -> Law:
    """R/v² linear between the given speeds, and held beyond them."""

    def law(speed: float) -> float:
        size = abs(speed)
        row = min(max(bisect_right(speeds, size), 1), len(speeds) - 1)
        share = min(max((size - speeds[row - 1]) / (speeds[row] - speeds[row - 1]), 0.0), 1.0)
        below, above = coefficients[row - 1], coefficients[row]
        return (below + share * (above - below)) * speed * size

    return law


def friction_line(vessel: Vessel) -> Law:
    """The viscous resistance, or zero where the vessel's size is not given."""
    length, area, water = vessel.length, vessel.wetted_area, fluid(vessel.water)
    if length is None or area is None:
        return lambda speed: 0.0
    return lambda speed: friction_force(speed, length, vessel.form_factor * area, water)


def not_below(law: Law, floor: Law) -> Law:
    """A fitted law may turn negative at low speed, and a hull would then start by itself."""
    return lambda speed: math.copysign(max(law(abs(speed)), floor(abs(speed))), speed)


def slenderness(vessel: Vessel) -> float:
    """L/∇^(1/3)."""
    return (vessel.length or 0.0) / math.cbrt((vessel.mass or 1.0) / fluid(vessel.water).density)


def resistance_law(vessel: Vessel) -> Law:
    given, friction = vessel.resistance, friction_line(vessel)
    if given.kind == "table":
        speeds = [speed for speed, _ in given.points]
        return not_below(coefficient_table(speeds, [r / v**2 for v, r in given.points]), friction)
    if given.kind == "npl":
        assert vessel.length is not None
        assert vessel.wetted_area is not None
        pressure = 0.5 * fluid(vessel.water).density * vessel.wetted_area
        residuary = coefficient_table(
            (npl.FROUDE_NUMBERS * math.sqrt(GRAVITY * vessel.length)).tolist(),
            (
                pressure
                * npl.residuary_coefficients(slenderness(vessel), given.breadth_draught_ratio)
            ).tolist(),
        )
        # The series' C_R is C_T - C_F, so it holds the form drag already.
        return lambda speed: residuary(speed) + friction(speed) / vessel.form_factor
    b, c, d = given.b, given.c, given.d
    return not_below(lambda speed: speed * (c + speed * (b + speed * d)), friction)
