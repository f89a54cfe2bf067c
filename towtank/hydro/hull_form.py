"""A hull's surface as half-breadths on a fine grid, from offsets or from main dimensions.

x is forward of midships, y to starboard, and here z is up from the keel.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.hull import Hull

_STATIONS, _LEVELS = 61, 49
_HEIGHTS = np.linspace(0, 1, _LEVELS) ** 1.5  # closer together at the bilge


@dataclass(frozen=True, eq=False)
class HullForm:
    x: Floats
    """Of each station."""
    y: Floats
    """By station and level, from keel to deck."""
    z: Floats

    def half_breadths(self, x: Floats, z: Floats) -> Floats:
        """On the grid of these x and z. Zero under the keel and over the deck."""
        by_station = [
            np.interp(z, zs, ys, left=0, right=0) for ys, zs in zip(self.y, self.z, strict=True)
        ]
        return np.transpose([np.interp(x, self.x, level) for level in np.transpose(by_station)])

    @cached_property
    def triangles(self) -> Floats:
        """The closed surface, with deck and ends, in the body's axes but from the keel (z down).

        Each triangle's corners run so that its normal points into the water.
        """
        y = np.concatenate((self.y, -self.y[:, ::-1], self.y[:, :1]), axis=1)
        z = np.concatenate((self.z, self.z[:, ::-1], self.z[:, :1]), axis=1)
        rings = np.stack((np.broadcast_to(self.x[:, None], y.shape), y, -z), axis=-1)
        caps = rings[[0, -1]] * (1, 0, 1)
        grid = np.concatenate((caps[:1], rings, caps[1:]))
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        # Four triangles about each panel's middle keep a twisted panel free of bias.
        middle = (a + b + c + d) / 4
        fans = [np.stack((p, q, middle), axis=-2) for p, q in ((a, b), (b, c), (c, d), (d, a))]
        found = np.concatenate(fans).reshape(-1, 3, 3)
        areas = np.linalg.norm(
            np.cross(found[:, 1] - found[:, 0], found[:, 2] - found[:, 0]), axis=1
        )
        return np.asarray(found[areas > 1e-12 * areas.max()])


def from_offsets(x: Floats, z: Floats, y: Floats, hull: Hull) -> HullForm:
    """Shape-keeping cubics. A table that ends at the waterline is carried on upright."""
    source = hull.offsets
    if not np.isfinite((x, y, z)).all() or (y < 0).any() or not y.any():
        raise InputError(f"{source}: every row needs x, z and a half-breadth that is not negative.")
    top = float(z.max())
    if hull.draught and hull.draught > 1.001 * max(top, hull.depth or 0):
        raise InputError(f"{source}: it ends {top:g} m above the keel, below the draught.")
    deck = hull.depth or (2 * hull.draught if hull.draught and top < 1.05 * hull.draught else top)
    stations, rows = np.unique(x), []
    for station in stations:
        heights, where = np.unique(z[x == station], return_inverse=True)
        if len(stations) < 2 or len(heights) < 2:
            raise InputError(
                f"{source}: it needs two stations, and two heights at x = {station:g}."
            )
        breadths = np.zeros(len(heights))
        np.maximum.at(breadths, where, y[x == station])
        keel = heights[max(0, int(np.argmax(breadths > 0)) - 1)]
        ceiling = deck if deck != top else heights[-1]
        levels = keel + (max(ceiling, keel) - keel) * _HEIGHTS
        rows.append((PchipInterpolator(heights, breadths)(np.minimum(levels, heights[-1])), levels))
    grid = np.union1d(stations, np.linspace(stations[0], stations[-1], _STATIONS))
    grid = grid[np.diff(grid, prepend=-np.inf) > 1e-9 * np.ptp(grid)]
    if len(grid) > 2 * _STATIONS:
        grid = np.linspace(stations[0], stations[-1], 2 * _STATIONS)
    fine = PchipInterpolator(stations, np.array(rows))(grid)
    return HullForm(grid - (grid[0] + grid[-1]) / 2, fine[:, 0], fine[:, 1])


def from_dimensions(hull: Hull) -> HullForm:
    assert hull.length
    assert hull.breadth
    assert hull.draught
    along = np.sin(np.linspace(-1, 1, _STATIONS) * 1.2)[:, None] / np.sin(1.2)
    below = np.linspace(0, 1, _LEVELS - 1) ** 1.5
    depth = 1 - below  # under the waterline, over the draught
    if hull.form == "box":
        shape = np.ones((_STATIONS, len(depth)))
    elif hull.form == "wigley":
        shape = (1 - depth**2) * (1 - along**2) * (1 + 0.2 * along**2)
    else:
        shape = _stand_in(along, depth, hull)
    heights = np.append(hull.draught * below, hull.depth or 2 * hull.draught)
    breadths = hull.breadth / 2 * np.maximum(np.column_stack((shape, shape[:, -1])), 0.0)
    return HullForm(hull.length / 2 * along[:, 0], breadths, np.tile(heights, (_STATIONS, 1)))


def _stand_in(along: Floats, depth: Floats, hull: Hull) -> Floats:
    """Power curves, with V-sections towards the ends."""
    block, transom = hull.block_coefficient, hull.transom
    waterplane = hull.waterplane_coefficient or (1 + 2 * block) / 3

    def waterline(power: float) -> Floats:
        return np.asarray(1 - np.where(along < 0, 1 - transom, 1.0) * np.abs(along) ** power)

    def shape(fullness: float) -> Floats:
        section = np.clip(fullness * (0.4 + 0.6 * plan), 0.25, 0.995)
        return np.asarray(plan * (1 - depth ** (section / (1 - section))))

    def mean(values: Floats | np.float64) -> float:
        return float(np.trapezoid(values, along[:, 0]) / 2)

    plan = waterline(brentq(lambda p: mean(waterline(p)[:, 0]) - waterplane, 0.01, 1e3))
    return shape(brentq(lambda f: mean(-np.trapezoid(shape(f), depth)) - block, 0.1, 3.0))
