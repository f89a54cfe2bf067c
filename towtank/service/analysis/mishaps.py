"""What befell the samples, and which tows it counts against. Times are the samples' own."""

from collections import deque
from dataclasses import replace
from typing import Any

from towtank.common.arrays import Block
from towtank.estimate import warnings
from towtank.estimate.result import TowResult

_MARGIN = 0.5  # s before a tow and after it, in which a mishap counts against it
_KEPT = 10_000
OVERLOADED = "A load was overloaded or saturated."
SKIPPED = "Part of it could not be analysed."


class Mishaps:
    def __init__(self) -> None:
        self._overloads: deque[list[float]] = deque(maxlen=_KEPT)
        self._losses: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self._skips: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self._lost = 0.0

    def watch(self, block: Block, lost: float) -> None:
        """`lost` is how many seconds of samples the instruments have lost or spoilt in all."""
        times = block["time"][block["overload"] > 0]
        if len(times) and self._overloads and times[0] < self._overloads[-1][1] + _MARGIN:
            self._overloads[-1][1] = float(times[-1])
        elif len(times):
            self._overloads.append([float(times[0]), float(times[-1])])
        if lost > self._lost:
            self._losses.append((float(block["time"][-1]), lost - self._lost))
        self._lost = lost

    def skipped(self, start: float, end: float) -> None:
        self._skips.append((start, end))

    def against(self, tow: TowResult) -> TowResult:
        start, end = tow.start - _MARGIN, tow.end + _MARGIN
        faults = [
            text
            for text, spans in ((OVERLOADED, self._overloads), (SKIPPED, self._skips))
            if any(first < end and last > start for first, last in spans)
        ]
        if tow.missing <= warnings.MISSING:
            # A loss is counted when it is over, and may have begun before the tow.
            inside = (min(lost, at - start) for at, lost in self._losses if start < at < end)
            faults += warnings.missing(sum(inside))
        return replace(tow, faults=tow.faults + faults) if faults else tow

    def state(self, since: float) -> dict[str, Any]:
        return {
            "overloads": [span[:] for span in self._overloads if span[1] > since - _MARGIN],
            "losses": [loss for loss in self._losses if loss[0] > since - _MARGIN],
            "lost": self._lost,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._overloads.extend([float(first), float(last)] for first, last in state["overloads"])
        self._losses.extend((float(at), float(lost)) for at, lost in state["losses"])
        self._lost = float(state["lost"])
