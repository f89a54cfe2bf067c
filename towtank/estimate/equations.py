"""A change of speed, reduced to a few equations.

    F + τ F' + κ F'' = M dv/dt + b v|v| + c v + zero + drift t + knock

κ and τ stand for the rig's compliance and for a lag between the channels. Both sides are
weighted by the same slow sine waves, which vanish at the ends (Shinbrot's modulating functions).
So nothing is differentiated in effect, and the band follows the length of the ramp.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from towtank.common.arrays import Floats
from towtank.estimate.short_arrays import median
from towtank.estimate.track import Frames

SINES = 24
_FASTEST = 2.0  # Hz
_LONGEST_BRIDGE = 5.0  # s
_FADE = 0.5  # s over which the weights die away beside a gap
_KNOCK = 0.3  # s on either side of the start


class Term(IntEnum):
    B = 0
    C = 1
    MASS = 2
    ZERO = 3
    DRIFT = 4
    KNOCK = 5
    LAG = 6
    COMPLIANCE = 7
    FLOW = 8
    """Drag that only an accelerating hull has."""
    CUBE = 9
    """This and the rest are higher powers of the speed, for a law that is not quadratic."""
    FOURTH = 10
    FIFTH = 11
    SIXTH = 12


TERMS = len(Term)
_HIGHER = np.arange(2, 2 + TERMS - Term.CUBE)


@dataclass(frozen=True)
class Equations:
    """A row for each sine wave. Under white noise, their errors are alike and independent."""

    design: Floats
    force: Floats
    pitch: float
    """Of the first wave, in rad/s. The others' are its multiples."""
    idle: float
    """So many of the rows' worth of data lie in a quiet rest, and show nothing of the noise."""


def steady_row(speed: float, since: float) -> Floats:
    """The terms at a constant speed, at a time `since` the start."""
    row = np.zeros(TERMS)
    row[Term.B], row[Term.C], row[Term.ZERO], row[Term.DRIFT] = speed * abs(speed), speed, 1, since
    row[Term.CUBE :] = speed * abs(speed) ** _HIGHER
    return row


def _rows(frames: Frames, start: float) -> Floats:
    """The terms, and last the force, as means between the middles of neighbouring frames."""
    step, speed, force, late = frames.step, frames.speed, frames.force, frames.late_force
    rows = np.zeros((TERMS + 1, len(frames) - 1))
    since = frames.time[1:] - step / 2 - start
    powers = speed * np.abs(speed) ** np.array((1, 0, *_HIGHER))[:, None]
    powers = (powers[:, 1:] + powers[:, :-1]) / 2
    rows[:2], rows[Term.CUBE : TERMS] = powers[:2], powers[2:]
    rows[Term.FLOW] = rows[Term.B] * (abs(speed[-1]) > abs(speed[0]))
    rows[Term.MASS] = (speed[1:] - speed[:-1]) / step
    rows[Term.ZERO], rows[Term.DRIFT] = 1.0, since
    rows[Term.KNOCK] = np.maximum(0.0, 1 - np.abs(since - _KNOCK / 3) / _KNOCK)
    rows[TERMS] = mean = late[:-1] + force[1:] - late[1:]
    rows[Term.LAG] = (force[:-1] - force[1:]) / step
    # To fourth order, or ringing at 1 Hz would cost half a per cent of the mass.
    rows[Term.COMPLIANCE, 1:-1] = -np.diff(mean, 2) / step**2
    rows[Term.COMPLIANCE, 2:-2] += np.diff(mean, 4) / 12 / step**2
    return rows


def _weights(frames: Frames, rate: float) -> tuple[Floats, float]:
    """Orthonormal, zero beside a gap, and constant where the speed is not trusted.

    With a constant weight, only the speeds on either side count: the momentum balance runs across.
    The pitch of the first comes with them.
    """
    count = len(frames) - 1
    index = np.arange(count)
    moves = frames.trusted[:-1].copy()  # whether the weight may differ from the row before
    last = np.maximum.accumulate(moves * index)
    moves |= (index - last) % max(1, frames.count(_LONGEST_BRIDGE)) == 0
    clock = np.cumsum(moves, dtype=float)
    phase = (clock - clock[1]) / max(1.0, clock[-1] - clock[1])
    fade = ((phase > 0) & (phase < 1)).astype(float)
    for gap in np.flatnonzero(frames.after_gap[1:]).tolist():
        apart = (np.abs(clock - clock[gap]) - 1) / max(1, frames.count(_FADE))
        fade *= np.sin(np.pi / 2 * np.clip(apart, 0, 1))
    seconds = float(fade @ moves) * frames.step
    sines = min(SINES, int(2 * seconds * min(_FASTEST, rate / 4, 0.25 / frames.step)))
    waves = fade * np.sin(np.pi * np.arange(1, sines + 1)[:, None] * phase)
    return np.asarray(np.linalg.qr(waves.T)[0].T), np.pi / max(
        1.0, clock[-1] - clock[1]
    ) / frames.step


def _idle_share(frames: Frames, still: NDArray[np.bool_]) -> float:
    bends, still = np.abs(np.diff(frames.force, 3)), still[2:-1]
    if not still.any() or still.all():
        return 0.0
    quiet, busy = median(bends[still]), median(bends[~still])
    return float(still.mean() * (1 - (quiet / busy) ** 2)) if quiet < busy else 0.0


def equations_of(
    frames: Frames, still: NDArray[np.bool_], start: float, rate: float
) -> Equations | None:
    """The frames that are `still` lie in a rest. The carriage moved off at `start`."""
    if len(frames) < 6:
        return None
    weights, pitch = _weights(frames, rate)
    weighted = np.sqrt(frames.step) * weights @ _rows(frames, start).T
    idle = len(weighted) * _idle_share(frames, still)
    return (
        Equations(weighted[:, :TERMS], weighted[:, TERMS], pitch, idle) if len(weighted) else None
    )
