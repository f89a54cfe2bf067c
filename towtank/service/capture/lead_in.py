"""The rest before the next tow, which a new recording takes over from the old one."""

from collections import deque

import numpy as np

from towtank.common.arrays import Floats

_SPAN = 46.0  # s, which is as far back as the estimator looks
_MAX_SAMPLES = 200_000


class LeadIn:
    """Its tables have rows of time, force and speed."""

    def __init__(self) -> None:
        self._tables: deque[Floats] = deque()
        self._count = 0

    def add(self, table: Floats) -> None:
        self._tables.append(table)
        self._count += table.shape[1]
        while len(self._tables) > 1 and (
            self._count > _MAX_SAMPLES or self._tables[0][0, -1] < table[0, -1] - _SPAN
        ):
            self._count -= self._tables.popleft().shape[1]

    def since(self, time: float) -> Floats:
        table = np.concatenate([np.empty((3, 0)), *self._tables], axis=1)
        return np.ascontiguousarray(table[:, table[0] > time])
