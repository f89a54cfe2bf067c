"""Timing another's silence, by a watcher that may itself be stalled."""

_LONGEST_ROUND = 0.4  # s


class Silence:
    """The watcher looks a few times a second. What it sleeps through counts against nobody."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._looked: float | None = None

    def heard(self) -> None:
        self._seconds, self._looked = 0.0, None

    def seconds(self, now: float) -> float:
        if self._looked is not None:
            self._seconds += min(now - self._looked, _LONGEST_ROUND)
        self._looked = now
        return self._seconds
