"""What each source of uncertainty adds to the results at the top speed."""

import math

from towtank.config.rig import Rig
from towtank.hydro.scaling import Scaling
from towtank.study.campaign import Campaign

Shares = tuple[float | None, float | None, float | None]
"""Half-widths at 95 %: the model's resistance in N, its added mass in kg, the ship's in N."""


def budget(rig: Rig, found: Campaign, scaling: Scaling | None) -> dict[str, Shares]:
    given, speed = rig.uncertainty, found.curve.top_speed
    drag = found.curve.resistance(speed)
    total = found.total_mass.value if found.total_mass and found.added_mass else None

    def shares(force: float, mass: float = 0.0, **changes: object) -> Shares:
        ship = None
        if scaling is not None:
            changed = Scaling(scaling.model.model_copy(update=changes), scaling.ship)
            ship = abs(
                changed.ship_resistance(speed, drag.value + force)
                - scaling.ship_resistance(speed, drag.value)
            )
        return abs(force), None if total is None else mass, ship

    by_speed = drag.value - found.curve.resistance(speed * (1 - given.speed)).value
    rows = {
        "Noise, zero and scatter between runs": shares(
            drag.half_width, found.added_mass.half_width if found.added_mass else 0.0
        ),
        f"Force calibration, ±{given.force:.2%}": shares(
            given.force * drag.value, given.force * (total or 0.0)
        ),
        f"Speed, ±{given.speed:.2%}": shares(by_speed, given.speed * (total or 0.0)),
        f"Weighed mass, ±{given.mass:.2%}": shares(0.0, given.mass * (rig.model.mass or 0.0)),
    }
    if scaling is not None:
        model, viscosity = scaling.model, scaling.tank.viscosity * (1 + given.viscosity)
        rows |= {
            f"Form factor, ±{given.form_factor:g}": shares(
                0.0, form_factor=model.form_factor + given.form_factor
            ),
            f"Wetted area, ±{given.wetted_area:.2%}": shares(
                0.0, wetted_area=scaling.area * (1 + given.wetted_area)
            ),
            f"Viscosity in the tank, ±{given.viscosity:.2%}": shares(
                0.0, water=model.water.model_copy(update={"viscosity": viscosity})
            ),
        }
    first, second, third = (
        None if None in column else math.hypot(*column)
        for column in zip(*rows.values(), strict=True)
    )
    return rows | {"All together (root sum of squares)": (first, second, third)}
