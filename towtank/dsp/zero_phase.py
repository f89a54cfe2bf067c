"""A low-pass filter without delay, for a signal that is known whole."""

from typing import Literal

import numpy as np
import scipy  # `scipy.signal` takes most of a second to load, so it waits for its first use

from towtank.common.arrays import Floats

_SETTLING = 3  # periods of the cutoff
_HIGHEST = 0.45  # of the sample rate


def zero_phase_lowpass(
    values: Floats,
    rate: float,
    cutoff: float,
    *,
    order: int = 2,
    ends: Literal["even", "constant"] = "even",
    settle: bool = True,
) -> Floats:
    """A Butterworth filter, run forwards and backwards along the last axis.

    The signal is mirrored (`even`) or held (`constant`) beyond its ends: for as long as the filter
    takes to `settle`, or else for a few samples.
    """
    sections = scipy.signal.butter(order, min(cutoff, _HIGHEST * rate), fs=rate, output="sos")
    padding = min(values.shape[-1] - 1, round(_SETTLING * rate / cutoff)) if settle else None
    return np.asarray(scipy.signal.sosfiltfilt(sections, values, padtype=ends, padlen=padding))
