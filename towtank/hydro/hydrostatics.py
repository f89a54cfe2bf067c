"""Exact hydrostatics of a hull's surface, cut by any waterplane."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.hydro.hull_form import HullForm


@dataclass(frozen=True)
class Hydrostatics:
    """Centres are forward of midships, to starboard, and above the keel, in the hull's axes."""

    draught: float
    """On the centre line, at midships."""
    volume: float
    centre_of_buoyancy: tuple[float, float, float]
    wetted_area: float
    waterplane_area: float
    centre_of_flotation: float
    waterplane_inertia: tuple[float, float]
    """m⁴ about the waterplane's own axes: in roll, and in pitch."""
    length: float
    breadth: float
    """Both on the waterline."""

    @property
    def block_coefficient(self) -> float:
        return self.volume / (self.length * self.breadth * self.draught)


def attitude(heel: float, trim: float) -> Floats:
    """Turns the hull's axes to level ones. Heel is to starboard, and trim bow up, in radians."""
    (sh, ch), (st, ct) = ((math.sin(a), math.cos(a)) for a in (heel, trim))
    return np.array(((ct, st * sh, st * ch), (0, ch, -sh), (-st, ct * sh, ct * ch)))


def wetted_surface(form: HullForm, draught: float, heel: float = 0.0, trim: float = 0.0) -> Floats:
    """The triangles under water, in level axes from the waterline at midships."""
    corners = (form.triangles + np.array((0, 0, draught))) @ attitude(heel, trim).T
    wet = corners[..., 2] > 0
    count = wet.sum(axis=1)
    parts = [corners[count == 3]]
    for number in (1, 2):
        # Turn each triangle so that its first corner is the odd one out.
        odd = np.argmax(wet[count == number] == (number == 1), axis=1)
        order = (odd[:, None] + np.arange(3)) % 3
        a, b, c = np.moveaxis(
            np.take_along_axis(corners[count == number], order[..., None], axis=1), 1, 0
        )
        ab, ac = (a + (a[:, 2] / (a[:, 2] - p[:, 2]))[:, None] * (p - a) for p in (b, c))
        pieces = [(a, ab, ac)] if number == 1 else [(ab, b, c), (ab, c, ac)]
        parts += [np.stack(piece, axis=1) for piece in pieces]
    return np.concatenate(parts)


def area_vectors(triangles: Floats) -> Floats:
    return np.asarray(
        np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2
    )


def hydrostatics(
    form: HullForm, draught: float, heel: float = 0.0, trim: float = 0.0
) -> Hydrostatics:
    """By Gauss's theorem. The edges' midpoints integrate each quadratic exactly."""
    triangles = wetted_surface(form, draught, heel, trim)
    if not len(triangles):
        raise InputError(f"At a draught of {draught:g} m the hull is clear of the water.")
    areas = area_vectors(triangles)
    x, y, z = np.moveaxis((triangles + np.roll(triangles, 1, axis=1)) / 2, -1, 0)

    def over(values: Floats) -> float:
        return float(areas[:, 2] @ values.mean(axis=1))

    volume, plane = over(z), float(areas[:, 2].sum())
    level_centre = np.array((over(x * z), over(y * z), over(z * z) / 2)) / volume
    forward, starboard, down = (attitude(heel, trim).T @ level_centre).tolist()
    awash = plane > 1e-9 * np.abs(areas[:, 2]).sum()
    middle_x, middle_y = (over(x) / plane, over(y) / plane) if awash else (0.0, 0.0)
    on_line = triangles[np.abs(triangles[..., 2]) < 1e-9 * abs(draught)]
    length, breadth = np.ptp(on_line if len(on_line) else triangles.reshape(-1, 3), axis=0)[
        :2
    ].tolist()
    return Hydrostatics(
        draught,
        volume,
        (forward, starboard, draught - down),
        float(np.linalg.norm(areas, axis=1).sum()),
        plane,
        middle_x,
        (over((y - middle_y) ** 2), over((x - middle_x) ** 2)),
        length,
        breadth,
    )


def floating(form: HullForm, mass: float, density: float) -> Hydrostatics:
    """On even keel, at the draught that carries a mass."""
    keel, deck = float(form.z.min()), float(form.z.max())
    most = density * hydrostatics(form, deck).volume
    if mass >= 0.99 * most:
        raise InputError(
            f"vessel.mass: the hull cannot float at {mass:g} kg: up to its deck it displaces "
            f"{most:.4g} kg. Lower the mass, or give the hull more `depth`."
        )

    def surplus(draught: float) -> float:
        triangles = wetted_surface(form, draught)
        return float(
            density * area_vectors(triangles)[:, 2] @ triangles[..., 2].mean(axis=1) - mass
        )

    return hydrostatics(form, brentq(surplus, keel, deck, xtol=1e-9 * deck))
