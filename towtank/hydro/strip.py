"""Strip theory after Salvesen, Tuck and Faltinsen 1970, without their transom terms.

Axes are forward, starboard and down, from midships on the waterline. A wave's elevation there is
Re exp(jωt), upwards. `travel` is the way that it runs, in radians from the bow: π in head seas.

It is written for the water's momentum p, which puts each forward-speed term in one place: the
load is -dp/dt, plus U p_heave in pitch and -U p_sway in yaw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import i1e, k1e

from towtank.common.arrays import Complexes, Floats
from towtank.hydro.hull_form import HullForm
from towtank.hydro.hydrostatics import Hydrostatics
from towtank.hydro.lewis import Section
from towtank.hydro.water import GRAVITY

STRIPS = 40
_DEPTHS = 40
_FREQUENCIES = np.geomspace(0.1, 40, 121)  # times √(g/L)


def encounter(frequency: Floats, speed: float, travel: float) -> Floats:
    return np.asarray(frequency - frequency**2 / GRAVITY * speed * math.cos(travel))


@dataclass(frozen=True, eq=False)
class Strips:
    """The sections' solutions. Arrays run by frequency first, where they depend on it."""

    x: Floats
    width: float
    frequencies: Floats
    depths: Floats
    half_breadths: Floats
    """By strip and depth."""
    points: Complexes
    normals: Floats
    potentials: Complexes
    masses: Complexes

    def at(self, table: Complexes, frequencies: Floats) -> Complexes:
        """Interpolate a table. A negative frequency of encounter gives the conjugate."""
        grid = np.log(self.frequencies)
        place = np.interp(np.log(np.maximum(np.abs(frequencies), 1e-9)), grid, np.arange(len(grid)))
        row = np.minimum(place.astype(int), len(grid) - 2)
        shape = (-1, *[1] * (table.ndim - 1))
        found = table[row] + (place - row).reshape(shape) * (table[row + 1] - table[row])
        found.imag *= np.where(frequencies < 0, -1, 1).reshape(shape)
        return np.asarray(found)

    def levers(self) -> Floats:
        """Takes the hull's six velocities to each strip's sway, heave and roll."""
        levers = np.zeros((len(self.x), 3, 6))
        levers[:, 0, 1] = levers[:, 1, 2] = levers[:, 2, 3] = 1
        levers[:, 0, 5], levers[:, 1, 4] = self.x, -self.x
        return levers

    def hull_masses(self) -> Complexes:
        """A - jB/ω at zero speed."""
        levers = self.levers()
        return np.asarray(self.width * (levers.swapaxes(1, 2) @ self.masses @ levers).sum(axis=1))

    def diffraction(
        self, density: float, frequencies: Floats, travel: float
    ) -> Callable[[float], Complexes]:
        """The load of the wave that the hull scatters, by Haskind's relation, at any speed."""
        k = frequencies[:, None, None] ** 2 / GRAVITY
        across, sideways = k * self.points.imag * math.sin(travel), math.sin(travel)
        size = frequencies[:, None, None] * np.exp(
            -k * self.points.real - 1j * k * self.x[:, None] * math.cos(travel)
        )
        n_y, n_z = self.normals[:, 0], self.normals[:, 1]
        # The wave's velocity into the water, in its parts that are even and odd across the hull.
        even = -1j * size * (n_z * np.cos(across) + sideways * n_y * np.sin(across))
        odd = size * (sideways * n_y * np.cos(across) - n_z * np.sin(across))
        flux, levers = np.stack((odd, even, odd), axis=2), self.levers()

        def loads(speed: float) -> Complexes:
            met = encounter(frequencies, speed, travel)
            sections = np.einsum("fsmp,fsmp->fsm", self.at(self.potentials, met), flux)
            momentum = 2 * density * self.width * np.einsum("fsm,smi->fi", sections, levers)
            found = -1j * met[:, None] * momentum
            found[:, 4] += speed * momentum[:, 2]
            found[:, 5] -= speed * momentum[:, 1]
            return np.asarray(found)

        return loads

    def added_resistance(
        self,
        frequencies: Floats,
        speed: float,
        travel: float,
        motions: Complexes,
        at_encounter: bool,
    ) -> Floats:
        """Gerritsma and Beukelman 1972: the energy that the hull's relative motion radiates.

        The method is in use in two forms: the wave's vertical velocity is taken `at_encounter`,
        as the hull sees the surface move, or at the wave's own frequency.
        """
        k, met = frequencies[:, None] ** 2 / GRAVITY, encounter(frequencies, speed, travel)[:, None]
        heave_mass = self.at(self.masses[:, :, 1, 1], met[:, 0])
        slope = np.gradient(heave_mass.real, self.width, axis=1)
        damping = -met * heave_mass.imag - speed * slope
        layer = self.depths[1] - self.depths[0]
        decay = np.exp(-k * (self.depths - layer / 2)) * -np.expm1(-k * layer)
        waterline = np.maximum(self.half_breadths[:, 0], 1e-3 * self.half_breadths.max())
        wave = np.clip(1 - decay @ self.half_breadths.T / waterline, -1, 1)
        wave = wave * np.exp(-1j * k * self.x * math.cos(travel))
        heave, pitch = motions[:, 2:3], motions[:, 4:5]
        rising = met if at_encounter else frequencies[:, None]
        relative = 1j * met * (heave - self.x * pitch) + speed * pitch + 1j * rising * wave
        # Where the hull keeps pace with the wave the method fails, so that pole is blunted.
        blunt = met / (met**2 + (0.05 * frequencies[:, None]) ** 2)
        work = -k * math.cos(travel) / 2 * blunt * damping * np.abs(relative) ** 2
        return np.asarray(self.width * work.sum(axis=1))

    def reflection(
        self, density: float, frequencies: Floats, speed: float, travel: float
    ) -> Floats:
        """Short waves' added resistance: Faltinsen's limit, times Ursell's reflection by a wall."""
        slopes = np.gradient(self.half_breadths[:, 0], self.width)
        bluntness = 0.0
        for side in (1, -1):
            facing = (side * math.sin(travel) - slopes * math.cos(travel)) / np.hypot(1, slopes)
            bluntness += float(np.minimum(facing, 0) ** 2 @ -slopes) * self.width
        kd = frequencies**2 / GRAVITY * self.depths[-1]
        reflected = 1 / (1 + (k1e(kd) / (math.pi * i1e(kd))) ** 2 * np.exp(-4 * kd))
        advance = 1 + 2 * frequencies * speed / GRAVITY * max(-math.cos(travel), 0.0)
        return np.asarray(0.5 * density * GRAVITY * bluntness * reflected * advance)


def solve_strips(form: HullForm, rest: Hydrostatics, density: float) -> Strips:
    width = float(np.ptp(form.x)) / STRIPS
    x = form.x[0] + width * (np.arange(STRIPS) + 0.5)
    layer = (rest.draught - float(form.z.min())) / _DEPTHS
    depths = layer * (np.arange(_DEPTHS) + 0.5)
    breadths = form.half_breadths(x, rest.draught - depths)
    frequencies = _FREQUENCIES * math.sqrt(GRAVITY / rest.length)
    parts = []
    for row in breadths:
        # A strip that is clear of the water, or wholly under it, is given a sliver of waterline.
        draught = layer * (np.flatnonzero(row > 0).max(initial=0) + 1)
        section = Section.fitted(max(row[0], 0.01 * draught), draught, 2 * layer * row.sum())
        potentials = section.potentials(frequencies) * bool(row.any())
        parts.append(
            (
                section.contour()[0],
                section.normals(),
                potentials,
                section.added_masses(potentials, density),
            )
        )
    points, normals, potentials, masses = (np.array(each) for each in zip(*parts, strict=True))
    return Strips(
        x,
        width,
        frequencies,
        depths,
        breadths,
        points,
        normals,
        potentials.swapaxes(0, 1).copy(),
        masses.swapaxes(0, 1).copy(),
    )
