"""Samples at any rate to frames of a tenth of a second.

Averaging over a frame is the estimator's filter. It is causal and the same for force and speed.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.estimate.short_arrays import steps

FRAME = 0.1
"""Seconds."""


class Frame(NamedTuple):
    time: float
    """The middle of the frame."""
    force: float
    late_force: float
    """The mean of the force times a weight that rises from 0 to 1 across the frame."""
    speed: float
    roughness: float
    """The speed's mean step from sample to sample, beyond what its net change needs."""
    grain: float
    """The least bend in the speed's readings, or 0 if there is none. It shows their resolution."""
    after_gap: bool


def _grains(time: Floats, speed: Floats, edges: Floats) -> list[float]:
    """A frame has the bends that its samples complete, so they do not depend on the blocks."""
    bends = np.full(len(speed) + 1, np.inf)
    bends[2:-1] = np.abs(steps(steps(speed)))
    bends[bends < 1e-9] = np.inf
    bounds = time.searchsorted(edges, "right")
    least = np.minimum.reduceat(bends, bounds)[:-1]
    return list(np.where(np.isfinite(least) & (steps(bounds) > 0), least, 0.0).tolist())


class Framer:
    """Integrates the samples by the trapezoid rule, so they need not be evenly spaced.

    A non-finite sample, or a step in time longer than `max_step`, is a gap. No frame touches one.
    """

    def __init__(self, max_step: float) -> None:
        self._max_step = max_step
        self._open: Floats = np.empty((3, 0))  # the samples of the frame under way
        self._edge: int | None = None  # the number of the next frame; None after a gap
        self._after_gap = True

    def feed(self, time: Floats, force: Floats, speed: Floats) -> list[Frame]:
        """Return the frames that these samples complete."""
        if not len(time):
            return []
        samples = np.concatenate((self._open, (time, force, speed)), axis=1)
        valid = np.isfinite(samples.sum(axis=0))
        joined = valid[1:] & valid[:-1] & (steps(samples[0]) <= self._max_step)
        frames: list[Frame] = []
        cuts = [0, *((~joined).nonzero()[0] + 1).tolist(), len(valid)]
        for first, end in pairwise(cuts):
            if first or not valid[first]:
                self._edge, self._after_gap, self._open = None, True, np.empty((3, 0))
            if valid[first]:
                frames += self._integrate(*samples[:, first:end])
        return frames

    def _integrate(self, time: Floats, force: Floats, speed: Floats) -> list[Frame]:
        first = math.ceil(time[0] / FRAME) if self._edge is None else self._edge
        edges = np.arange(first, max(first, math.floor(time[-1] / FRAME)) + 2) * FRAME
        edges = edges[: max(1, int(edges.searchsorted(time[-1], "right")))]
        keep = max(0, int(time.searchsorted(edges[-1], "right")) - 2)
        self._open = np.array((time[keep:], force[keep:], speed[keep:]))
        self._edge = first + len(edges) - 1
        if len(edges) < 2:
            return []

        nodes = np.concatenate((time[(time > edges[0]) & (time < edges[-1])], edges))
        nodes.sort(kind="stable")  # which only merges the two, since each is in order
        nodes = nodes[np.concatenate(([True], nodes[1:] != nodes[:-1]))]
        f, v = np.interp(nodes, time, force), np.interp(nodes, time, speed)
        bounds = nodes.searchsorted(edges)
        counts = steps(bounds)
        share = steps(nodes) / FRAME
        middle = (nodes[:-1] - edges[:-1].repeat(counts)) / FRAME + share / 2
        impulse = share * (f[1:] + f[:-1]) / 2
        parts = (impulse, impulse * middle, share * (v[1:] + v[:-1]) / 2, np.abs(steps(v)))
        sums = np.add.reduceat(parts, bounds[:-1], axis=1)
        sums[3] = (sums[3] - np.abs(steps(v[bounds]))) / counts
        grains = _grains(time, speed, edges)
        after_gap, self._after_gap = self._after_gap, False
        middles = ((np.arange(first, self._edge) + 0.5) * FRAME).tolist()
        gaps = [after_gap] + [False] * (len(middles) - 1)
        return list(map(Frame, middles, *sums.tolist(), grains, gaps))
