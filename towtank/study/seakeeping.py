"""Motions and added resistance in regular waves, as the literature gives them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.hydro.strip import encounter
from towtank.hydro.water import GRAVITY
from towtank.hydro.waves import frequency_of
from towtank.sim.vessel.seakeeping import Seakeeping
from towtank.sim.vessel.ship_data import ShipData

USUAL_WAVELENGTHS = np.round(np.arange(0.5, 2.01, 0.05), 2).tolist()


def seakeeping_of(rig: Rig) -> Seakeeping:
    if rig.vessel is None:
        raise InputError(f"The rig `{rig.name}` has no `vessel`.")
    return Seakeeping(ShipData.of(rig.vessel))


def transfer_functions(
    rig: Rig, froude: float | None, ratios: Sequence[float], heading: float = 0.0
) -> dict[str, Any]:
    """`heading` is where the waves come from, in degrees to starboard of the bow."""
    model = seakeeping_of(rig)
    length, travel = model.ship.length, math.radians(heading + 180)
    speed = model.ship.vessel.speed if froude is None else froude * math.sqrt(GRAVITY * length)
    wavelengths = length * np.array(ratios)
    frequencies = frequency_of(wavelengths)
    found, met = model.response(frequencies, speed, travel), encounter(frequencies, speed, travel)
    slopes = np.column_stack((np.ones((len(met), 3)), *[math.tau / wavelengths] * 3))
    columns = {
        "wavelength_ratio": np.array(ratios),
        "frequency": frequencies,
        "encounter_frequency": met,
    }
    for k, name in enumerate(("surge", "sway", "heave", "roll", "pitch", "yaw")):
        columns[name] = np.abs(found.motions[:, k]) / slopes[:, k]
        columns[f"{name}_phase"] = np.degrees(np.angle(found.motions[:, k]))
    columns["added_resistance"] = found.added_resistance / model.resistance_unit
    for letter, matrices in zip(
        "ab", model.coefficients(np.maximum(np.abs(met), 1e-6), speed), strict=True
    ):
        for pair in ("33", "35", "53", "55"):
            columns[letter + pair] = matrices[:, int(pair[0]) - 1, int(pair[1]) - 1]
    columns |= {f"x{k + 1}": np.abs(found.loads[:, k]) for k in (2, 4)}
    return {
        "froude": speed / math.sqrt(GRAVITY * length),
        "speed": speed,
        "rows": [
            dict(zip(columns, row, strict=True))
            for row in np.transpose(list(columns.values())).tolist()
        ],
        "warnings": model.warnings(wavelengths.tolist(), 0.0, speed, travel),
    }
