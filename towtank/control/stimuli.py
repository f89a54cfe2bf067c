"""A setting's value over the time of a scenario."""

import math

import numpy as np

from towtank.config.scenario import Stimulus


class Stimuli:
    """The stimuli on one setting. A `recorded` one must have had its `points` filled in."""

    def __init__(self, stimuli: list[Stimulus], initial: float) -> None:
        self._pending = sorted(stimuli, key=lambda stimulus: stimulus.start)
        self._active: Stimulus | None = None
        self._table = np.zeros((2, 0))
        self._before = self._value = initial

    def value(self, time: float) -> float | None:
        """None before the first stimulus begins. Time must not run backwards."""
        while self._pending and self._pending[0].start <= time + 1e-9:
            self._active, self._before = self._pending.pop(0), self._value
            self._table = np.array(self._active.points or []).T.copy()
            self._value = self._shape(self._active, 0.0)
        if self._active is None:
            return None
        self._value = self._shape(self._active, max(0.0, time - self._active.start))
        return self._value

    def _shape(self, stimulus: Stimulus, since: float) -> float:
        level = self._before if stimulus.value is None else stimulus.value
        match stimulus.kind:
            case "step":
                return level
            case "ramp":
                share = min(1.0, since / (stimulus.duration or 1.0))
                return self._before + share * (level - self._before)
            case "sine":
                phase = math.tau * since / (stimulus.period or 1.0)
                return level + (stimulus.amplitude or 0.0) * math.sin(phase)
            case "table" | "recorded":
                return float(np.interp(since, self._table[0], self._table[1]))
