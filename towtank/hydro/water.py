"""Density and viscosity of water at atmospheric pressure."""

import math
from dataclasses import dataclass

from towtank.config.particulars import Water

GRAVITY = 9.81
AIR_DENSITY = 1.225
_SALINITY = 0.03516504  # kg/kg, standard sea water


@dataclass(frozen=True)
class Fluid:
    density: float
    viscosity: float
    """Kinematic."""


def fluid(water: Water) -> Fluid:
    t = water.temperature
    # Tanaka et al. 2001 for the density, and Korson et al. 1969 for the viscosity.
    density = 999.97495 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
    dynamic = 1.0016e-3 * math.pow(10, (1.1709 * (20 - t) - 0.001827 * (t - 20) ** 2) / (t + 89.93))
    if water.kind == "sea":
        # Sharqawy et al. 2010, eqs. 8 and 22, which ITTC 7.5-02-01-03 follows.
        s = _SALINITY
        density += s * (802.0 - 2.001 * t + 1.677e-2 * t**2 - 3.060e-5 * t**3)
        first = 1.541 + 1.998e-2 * t - 9.52e-5 * t**2
        second = 7.974 - 7.561e-2 * t + 4.724e-4 * t**2
        dynamic *= 1 + first * s + second * s**2
    return Fluid(water.density or density, water.viscosity or dynamic / density)
