"""Residuary resistance of the NPL round-bilge series (Molland, Wellicome and Couser 1994)."""

import numpy as np

from towtank.common.arrays import Floats

FROUDE_NUMBERS = np.linspace(0.2, 1.0, 17)
SLENDERNESS_RANGE = (6.27, 9.5)

# 1000 (C_T - C_F) of the 1.6 m models in water of viscosity 1.14e-6, by B/T and L/∇^(1/3).
_RESIDUARY = {
    (2.0, 6.27): (  # 3b
        2.972, 3.511, 3.809, 4.801, 5.621, 8.036, 9.039, 8.543, 7.626,
        6.737, 5.954, 5.383, 4.912, 4.485, 4.102, 3.786, 3.579,
    ),
    (1.5, 7.40): (  # 4a
        1.910, 2.466, 3.274, 3.586, 4.100, 5.306, 5.527, 5.086, 4.432,
        3.925, 3.477, 3.128, 2.905, 2.707, 2.545, 2.399, 2.273,
    ),
    (2.0, 7.41): (  # 4b
        2.615, 2.630, 3.533, 3.764, 4.520, 5.403, 5.390, 4.865, 4.276,
        3.788, 3.394, 3.098, 2.849, 2.648, 2.476, 2.362, 2.347,
    ),
    (2.5, 7.39): (  # 4c
        2.170, 2.507, 2.988, 3.349, 4.371, 5.525, 5.513, 5.021, 4.473,
        3.995, 3.632, 3.360, 3.120, 2.923, 2.744, 2.604, 2.482,
    ),
    (1.5, 8.51): (  # 5a
        1.855, 2.488, 3.008, 3.263, 3.675, 4.105, 3.885, 3.440, 3.063,
        2.738, 2.461, 2.279, 2.137, 2.041, 1.930, 1.871, 1.821,
    ),
    (2.0, 8.50): (  # 5b
        1.406, 2.364, 2.633, 2.891, 3.514, 3.692, 3.520, 3.126, 2.851,
        2.599, 2.285, 2.155, 2.011, 1.939, 1.831, 1.853, 1.804,
    ),
    (2.5, 8.49): (  # 5c
        2.518, 2.756, 3.011, 3.273, 3.687, 3.891, 3.622, 3.232, 3.048,
        2.685, 2.417, 2.205, 2.076, 1.904, 1.864, 1.916, 1.785,
    ),
    (1.5, 9.50): (  # 6a
        1.918, 2.258, 2.444, 2.528, 2.724, 2.797, 2.659, 2.435, 2.246,
        2.112, 1.917, 1.781, 1.634, 1.545, 1.479, 1.529, 1.522,
    ),
    (2.0, 9.50): (  # 6b
        1.756, 2.137, 2.256, 2.151, 2.639, 2.696, 2.511, 2.339, 2.085,
        1.901, 1.748, 1.656, 1.576, 1.528, 1.524, 1.483, 1.427,
    ),
    (2.5, 9.50): (  # 6c
        1.885, 2.395, 2.582, 2.666, 2.785, 2.816, 2.627, 2.394, 2.178,
        2.007, 1.866, 1.754, 1.683, 1.634, 1.569, 1.629, 1.672,
    ),
}  # fmt: skip


def residuary_coefficients(slenderness: float, breadth_draught_ratio: float) -> Floats:
    """C_R at `FROUDE_NUMBERS`, linear between the models and held beyond them.

    The fullest hull was tested at B/T = 2 only, and stands for every B/T.
    """
    ratios = (1.5, 2.0, 2.5)
    fullest = min(_RESIDUARY, key=lambda hull: hull[1])
    by_ratio = []
    for ratio in ratios:
        hulls = sorted({fullest, *(h for h in _RESIDUARY if h[0] == ratio)}, key=lambda h: h[1])
        table = np.array([_RESIDUARY[hull] for hull in hulls])
        by_ratio.append([np.interp(slenderness, [h[1] for h in hulls], row) for row in table.T])
    rows = np.transpose(by_ratio)
    return np.array([np.interp(breadth_draught_ratio, ratios, row) for row in rows]) / 1000
