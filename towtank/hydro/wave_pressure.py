"""The pressure of an undisturbed wave on the hull at rest: the Froude-Krylov load."""

import math

import numpy as np

from towtank.common.arrays import Complexes, Floats
from towtank.hydro.hull_form import HullForm
from towtank.hydro.hydrostatics import area_vectors, wetted_surface
from towtank.hydro.water import GRAVITY

_CELLS = (80, 12, 12)  # along, across and down


class WavePressure:
    def __init__(self, form: HullForm, draught: float, density: float) -> None:
        triangles = wetted_surface(form, draught)
        centres, areas = triangles.mean(axis=1), area_vectors(triangles)
        loads = -density * GRAVITY * np.column_stack((areas, np.cross(centres, areas)))
        # Triangles that share a cell share a pressure, which leaves far fewer to sum.
        cells = np.floor(centres / np.abs(centres).max(axis=0) * np.array(_CELLS) / (2, 2, 1))
        group = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        size = np.linalg.norm(areas, axis=1) + 1e-300
        self._centres = np.array(
            [np.bincount(group, size * each) for each in centres.T]
        ) / np.bincount(group, size)
        self._loads = np.array([np.bincount(group, each) for each in loads.T]).T

    def loads(self, frequencies: Floats, travel: float) -> Complexes:
        """For each metre of amplitude, by frequency and freedom."""
        x, y, z = self._centres
        reach = z + 1j * (x * math.cos(travel) + y * math.sin(travel))
        return np.asarray(np.exp(-np.outer(frequencies**2 / GRAVITY, reach)) @ self._loads)
