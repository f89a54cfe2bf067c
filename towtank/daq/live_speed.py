"""The newest speed, judged by past samples alone."""

import math

from towtank.common.arrays import Floats
from towtank.common.quality import Quality, Reading
from towtank.config.instruments import Instrument
from towtank.dsp.differences import lag_and_longest
from towtank.dsp.gaps import longest_step
from towtank.dsp.spikes import SLOWEST_DESPIKED, speed_gate

_SILENCE = 0.25  # s, across which no difference is taken


class LiveSpeed:
    KEPT = {
        "_gate": object,
        "_trail": list[tuple[float, float]],
        "_heard": float,
        "_value": float | None,
        "_arrival": float,
    }

    def __init__(self, instrument: Instrument, names: list[str], pace: float) -> None:
        """`names` are the columns of the tables that it will be given."""
        self.differenced = "speed" not in names
        self._column = names.index("position" if self.differenced else "speed")
        self._factor = instrument.scale.get("speed", 1.0)
        self._lag, self._longest = lag_and_longest(instrument.rate)
        self._usual = self._lag / instrument.rate
        self._silence = max(_SILENCE * pace, longest_step(instrument.rate))
        self._gate = speed_gate() if instrument.rate >= SLOWEST_DESPIKED else None
        self._trail: list[tuple[float, float]] = []  # time, position
        self._value: float | None = None
        self._heard = self._arrival = -math.inf

    def restart(self) -> None:
        self._trail = []

    def add(self, table: Floats, time: list[float], arrival: float) -> None:
        """`time` is the device's, as read. Only a speed that is `differenced` needs it."""
        values = table[:, self._column].tolist()
        if self.differenced:
            values = self._differences(time, values, arrival)
        if values:
            self._value, self._arrival = values[-1], arrival
            if self._gate:
                self._gate.feed(values)

    def reading(self, overloaded: list[bool]) -> Reading | None:
        """`overloaded` is empty, or says so for each column of the newest sample."""
        if self._value is None:
            return None
        if overloaded and overloaded[self._column]:
            return Reading(self._value, self._arrival, Quality.OVERLOADED)
        if self._gate and self._gate.refused:
            return Reading(self._gate.good, self._arrival, Quality.SPIKE)
        return Reading(self._value, self._arrival, Quality.GOOD)

    def _differences(self, time: list[float], position: list[float], arrival: float) -> list[float]:
        trail = self._trail if arrival - self._heard <= self._silence else []
        trail = [*trail, *zip(time, position, strict=True)]
        self._trail, self._heard = trail[-self._lag :], arrival
        return [  # a time that falls is a count that has wrapped
            self._factor * (end - start) / (now - then if now > then else self._usual)
            for (then, start), (now, end) in zip(trail, trail[self._lag :], strict=False)
            if now - then <= self._longest
        ]
