"""Whether the force at rest shows that the water is calm."""

import math

import numpy as np

from towtank.common.arrays import Floats

_BIN, _FASTEST = 0.1, 2.5  # s, and Hz up to which a swing may be the water's
_CLEAR = 10.0  # times the noise's power, which noise alone reaches on one look in fifty
_FALL, _STEADY = 0.85, 40.0  # a swing that has not fallen to this share in so many s is lasting
_LOOKS = 2
_DECIMALS = 9  # of a newton, beyond which a swing is the arithmetic's


def swing(time: Floats, force: Floats) -> tuple[float, float]:
    """The rms of the force's slow swings, and of the part of them that stands out of its noise."""
    count = max(1, round(_BIN * len(time) / (time[-1] - time[0])))
    means = force[len(force) % count :].reshape(-1, count).mean(axis=1)
    window = np.hanning(len(means) + 2)[1:-1]
    level = np.average(means, weights=window)
    power = (
        2 * np.abs(np.fft.rfft((means - level) * window)[1:]) ** 2 / len(means) / (window @ window)
    )
    power = power[: max(4, int(_FASTEST * (time[-1] - time[0])))]
    noise = np.median(power) / math.log(2)
    return math.sqrt(power.sum()), math.sqrt(power[power > _CLEAR * noise].sum())


class Calm:
    """One for a day, since it remembers a swing that never dies away, such as a pump's."""

    def __init__(self, limit: float | None) -> None:
        """Without a `limit` in N rms, no swing that matters may stand out of the noise."""
        self._limit, self._lasting = limit, 0.0
        self.stirred()

    def stirred(self) -> None:
        self._looks, self._level, self._since = 0, math.inf, math.inf
        self.swing = math.inf
        """N rms, at the last look."""
        self.lasts = False
        """The swing has stopped dying away."""

    def look(self, time: Floats, force: Floats, negligible: float) -> bool:
        """About once a second, at the latest samples of a rest."""
        whole, clear = swing(time, force)
        self.swing = round(clear if self._limit is None else whole, _DECIMALS)
        calm = self.swing <= (self._limit or max(negligible, 1.5 * self._lasting))
        self._looks = self._looks + 1 if calm else 0
        if not calm and self.swing < _FALL * self._level:
            self._level, self._since = self.swing, float(time[-1])
        self.lasts = not calm and time[-1] > self._since + _STEADY
        if self.lasts and self._limit is None:
            self._lasting = self.swing
            return True
        return self._looks >= _LOOKS
