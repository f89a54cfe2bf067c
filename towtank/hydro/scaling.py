"""From the model to the ship, by the form-factor method."""

import math
from dataclasses import dataclass

from towtank.common.errors import InputError
from towtank.config.particulars import Model, Ship
from towtank.hydro.friction import friction_coefficient
from towtank.hydro.water import AIR_DENSITY, GRAVITY, Fluid, fluid


@dataclass(frozen=True)
class ScaledPoint:
    """Every step of the method at one speed. Coefficients are on ½ρSv²."""

    model_speed: float
    model_resistance: float
    froude: float
    model_reynolds: float
    model_total: float
    """C_T."""
    model_friction: float
    """C_F."""
    model_viscous: float
    """C_V: (1 + k) C_F, with the transom's and the appendages' drag."""
    wave: float
    """C_W, the same for model and ship."""
    ship_speed: float
    ship_reynolds: float
    ship_friction: float
    ship_viscous: float
    allowances: float
    """ΔC_F + C_A + C_AA."""
    ship_total: float
    ship_resistance: float
    effective_power: float


class Scaling:
    def __init__(self, model: Model, ship: Ship) -> None:
        if model.length is None or model.wetted_area is None or model.scale is None:
            needed = ", ".join(model.lacks("length", "wetted_area", "scale"))
            raise InputError(f"Scaling to the ship needs {needed} in the rig.")
        self.model, self.ship = model, ship
        self.scale, self.length, self.area = model.scale, model.length, model.wetted_area
        self.tank, self.sea = fluid(model.water), fluid(ship.water)
        self.speed_ratio = math.sqrt(self.scale)
        self.force_ratio = self.scale**3 * self.sea.density / self.tank.density

    def viscous(self, speed: float, scale: float, water: Fluid) -> float:
        """C_V of a hull `scale` times the model's size."""
        model, per_length = self.model, abs(speed) * scale / water.viscosity
        friction = friction_coefficient(per_length * self.length)
        # Hoerner's base drag.
        total = model.form_factor * friction
        total += 0.029 * math.pow(model.transom_area / self.area, 1.5) / math.sqrt(friction)
        if model.appendage_length is not None:
            share = model.appendage_form_factor * model.appendage_area / self.area
            total += share * friction_coefficient(per_length * model.appendage_length)
        return total

    def allowances(self, reynolds: float) -> float:
        """ITTC-1978: roughness, correlation and air."""
        ship = self.ship
        if ship.allowances == "none":
            return 0.0
        reynolds = max(reynolds, 1e6)  # the formulas are for ships, and diverge towards rest
        relative = math.cbrt(ship.roughness / (self.scale * self.length))
        roughness = 0.044 * (relative - 10 / math.cbrt(reynolds)) + 0.000125
        correlation = (5.68 - 0.6 * math.log10(reynolds)) / 1000
        air = ship.air_drag_coefficient * AIR_DENSITY * ship.frontal_area
        return roughness + correlation + air / (self.sea.density * self.scale**2 * self.area)

    def tow_rope_force(self, model_speed: float) -> float:
        """What the model drags more than a true miniature of the ship would."""
        ship_speed = self.speed_ratio * model_speed
        reynolds = abs(ship_speed) * self.scale * self.length / self.sea.viscosity
        excess = self.viscous(model_speed, 1.0, self.tank) - self.allowances(reynolds)
        excess -= self.viscous(ship_speed, self.scale, self.sea)
        return 0.5 * self.tank.density * self.area * model_speed * abs(model_speed) * excess

    def ship_resistance(self, model_speed: float, model_resistance: float) -> float:
        return self.force_ratio * (model_resistance - self.tow_rope_force(model_speed))

    def ship_mass(self, model_mass: float, added_mass: float) -> float:
        """Wrzask's M_S = λ³ (m + (ρ_S/ρ_M) m_add)."""
        return self.scale**3 * model_mass + self.force_ratio * added_mass

    def point(self, speed: float, resistance: float) -> ScaledPoint:
        """For a positive speed."""
        pressure = 0.5 * self.tank.density * self.area * speed**2
        ship_speed = self.speed_ratio * speed
        model_reynolds = speed * self.length / self.tank.viscosity
        ship_reynolds = ship_speed * self.scale * self.length / self.sea.viscosity
        viscous = self.viscous(speed, 1.0, self.tank)
        ship_resistance = self.ship_resistance(speed, resistance)
        return ScaledPoint(
            model_speed=speed,
            model_resistance=resistance,
            froude=speed / math.sqrt(GRAVITY * self.length),
            model_reynolds=model_reynolds,
            model_total=resistance / pressure,
            model_friction=friction_coefficient(model_reynolds),
            model_viscous=viscous,
            wave=resistance / pressure - viscous,
            ship_speed=ship_speed,
            ship_reynolds=ship_reynolds,
            ship_friction=friction_coefficient(ship_reynolds),
            ship_viscous=self.viscous(ship_speed, self.scale, self.sea),
            allowances=self.allowances(ship_reynolds),
            ship_total=ship_resistance / (self.force_ratio * pressure),
            ship_resistance=ship_resistance,
            effective_power=ship_resistance * ship_speed,
        )
