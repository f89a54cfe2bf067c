"""Statistics of short arrays, for which numpy's own cost more to call than to work out."""

import numpy as np

from towtank.common.arrays import Floats


def median(values: Floats) -> float:
    """The upper of the two middle values, where their number is even."""
    ranked, middle = values.copy(), len(values) // 2
    ranked.partition(middle)
    return float(ranked[middle])


def average(values: Floats) -> float:
    return float(np.add.reduce(values, axis=None)) / values.size


def variance_of(values: Floats) -> float:
    return average((values - average(values)) ** 2)


def steps(values: np.ndarray) -> np.ndarray:
    """`np.diff`."""
    return np.asarray(values[1:] - values[:-1])
