"""Skin friction."""

import math

from towtank.hydro.water import Fluid

_LOWEST_REYNOLDS = 1e4  # the line has a pole at 100; below this the force is negligible anyway


def friction_coefficient(reynolds: float) -> float:
    """ITTC-1957 model-ship correlation line."""
    return 0.075 / (math.log10(max(reynolds, _LOWEST_REYNOLDS)) - 2) ** 2


def friction_force(speed: float, length: float, area: float, water: Fluid) -> float:
    """The flat-plate friction, with the sign of the speed."""
    coefficient = friction_coefficient(abs(speed) * length / water.viscosity)
    return 0.5 * water.density * area * speed * abs(speed) * coefficient
