"""Nonlinear hydrostatics that are quick enough for every stage of a tick.

The hull's volume is cut into short upright bars, placed by Gauss's rule along and across it. Each
bar is immersed as far as the waterplane reaches, at any angle.
"""

import math

import numpy as np

from towtank.hydro.hull_form import HullForm
from towtank.hydro.hydrostatics import Hydrostatics, hydrostatics

_ALONG, _ACROSS, _LAYERS_UNDER, _FINE = 20, 6, 5.5, 8


class Buoyancy:
    def __init__(self, form: HullForm, rest: Hydrostatics) -> None:
        draught = rest.draught
        # The waterline at rest halves a layer, so small motions meet the true waterplane.
        thickness = (draught - form.z.min()) / _LAYERS_UNDER
        edges = form.z.min() + thickness * np.arange(math.ceil(_LAYERS_UNDER) + 1)
        above = min(8, math.ceil((form.z.max() - edges[-1]) / thickness))
        edges = np.append(edges, np.linspace(edges[-1], form.z.max(), above + 1)[1:])
        heights = np.diff(edges)
        nodes, weights = np.polynomial.legendre.leggauss(_ALONG)
        x, dx = form.x[-1] * nodes, form.x[-1] * weights
        fine = edges[:-1, None] + heights[:, None] * (np.arange(_FINE) + 0.5) / _FINE
        half = form.half_breadths(x, fine.ravel()).reshape(_ALONG, -1, _FINE).mean(axis=2)
        across, shares = np.polynomial.legendre.leggauss(_ACROSS)
        middles = draught - (edges[1:] + edges[:-1]) / 2
        grids = (x[:, None, None], half[..., None] * across, middles[:, None], heights[:, None])
        volumes = (dx[:, None] * half * heights)[..., None] * shares
        xs, ys, zs, hs = (np.broadcast_to(grid, volumes.shape).ravel() for grid in grids)
        wetted = [0.0, *(hydrostatics(form, edge).wetted_area for edge in edges[1:])]
        per_layer = np.diff(wetted) / np.maximum(volumes.sum(axis=(0, 2)), 1e-300)
        areas, v = (volumes * per_layer[:, None]).ravel(), volumes.ravel()
        self._places = np.column_stack((xs, ys, zs, np.ones(len(xs)), hs)) / hs[:, None]
        self._moments = np.array((v, v * xs, v * ys, v * (zs + hs / 2), areas))
        self._sinking = v * hs / 2
        self._plane = np.full(5, 0.5)
        # The rules' small errors are taken out, so that the hull floats where it truly does.
        volume, moment_x, _, moment_z, area = self.immersed(0.0, 0.0, 0.0, 1.0)
        factor = rest.volume / volume
        lcb, _, kb = rest.centre_of_buoyancy
        self._moments[1] += (lcb - moment_x / volume) * v
        self._moments[3] += (draught - kb - moment_z / volume) * v
        self._moments *= np.array((factor, factor, factor, factor, rest.wetted_area / area))[
            :, None
        ]
        self._sinking *= factor
        deeper = self.immersed(thickness / 4, 0.0, 0.0, 1.0)
        self.area_per_volume = (deeper[4] - rest.wetted_area) / (deeper[0] - rest.volume)

    def immersed(self, sinkage: float, gx: float, gy: float, gz: float) -> list[float]:
        """Volume, its three moments about the origin, and wetted area.

        (gx, gy, gz) points down, in the hull's axes.
        """
        upright = max(abs(gz), 0.2)
        self._plane[:4] = gx / upright, gy / upright, gz / upright, sinkage / upright
        shares = self._places @ self._plane
        np.minimum(np.maximum(shares, 0.0, out=shares), 1.0, out=shares)
        found: list[float] = (self._moments @ shares).tolist()
        # A bar's wet part is its lower end, or when the hull is upside down, its upper.
        wet_part = float(self._sinking @ (shares * shares))
        found[3] -= wet_part if gz >= 0 else 2 * float(self._sinking @ shares) - wet_part
        return found
