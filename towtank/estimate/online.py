"""The online estimator: samples in, and at any moment the current tow's result out."""

from collections import deque

import numpy as np

from towtank.arrays import Floats
from towtank.dsp.gaps import longest_step
from towtank.dsp.spikes import force_spikes, speed_spikes
from towtank.estimate.frames import FRAME, Framer
from towtank.estimate.result import TowResult
from towtank.estimate.screen import Screen, Screened
from towtank.estimate.stages import REST_SPEED, Stage, StageTracker
from towtank.estimate.tow import REST_FRAMES, Tow

_PAUSE = round(1.0 / FRAME)  # a shorter stop does not end a tow
_HISTORY = 1000


class OnlineEstimator:
    """Work and memory for each sample are constant. Results trail the samples by 1.3 s."""

    def __init__(
        self,
        rate: float,
        mass: float | None = None,
        *,
        auto_zero: bool = True,
        rest_speed: float = REST_SPEED,
    ) -> None:
        self._mass = mass
        self._auto_zero = auto_zero
        self._force_spikes, self._speed_spikes = force_spikes(), speed_spikes()
        self._new: list[Floats] = []
        self._held_times: Floats = np.empty(0)
        self._framer = Framer(longest_step(rate))
        self._screen = Screen(rest_speed)
        self._stages = StageTracker(rest_speed)
        self._rest: deque[Screened] = deque(maxlen=REST_FRAMES)
        self._tow: Tow | None = None
        self._earlier: deque[TowResult] = deque(maxlen=_HISTORY)
        self.changes: deque[tuple[float, Stage]] = deque(maxlen=_HISTORY)
        """When each of the latest stages began."""
        self.tow_count = 0
        self.time = 0.0
        """The time up to which samples have been judged."""

    @property
    def stage(self) -> Stage:
        return self._stages.stage

    @property
    def resting_since(self) -> float | None:
        """The start of the current rest, once it has settled."""
        calm = self.stage is Stage.REST and self._stages.calm
        return self.changes[-1][0] if calm else None

    def feed(self, time: Floats, force: Floats, speed: Floats) -> None:
        """Take samples in order of time, as read. NaN marks a sample that must not be used."""
        if len(time):
            self._new.append(np.array((time, force, speed), dtype=float))
            # numpy's cost is by the call, so nothing is done for much less than a frame.
            if not 0 <= time[-1] - self._new[0][0, 0] < 0.9 * FRAME:
                self._despike()

    def _despike(self) -> None:
        (time, force, speed), self._new = np.concatenate(self._new, axis=1), []
        self._held_times = np.concatenate((self._held_times, time))
        self._take(self._force_spikes.feed(force), self._speed_spikes.feed(speed))

    def _take(self, force: Floats, speed: Floats) -> None:
        time, self._held_times = self._held_times[: len(force)], self._held_times[len(force) :]
        for frame in self._framer.feed(time, force, speed):
            for now in self._screen.push(frame):
                self._add(now)

    def finish(self) -> None:
        """Take in the last samples, without waiting for later ones."""
        if self._new:
            self._despike()
        self._take(self._force_spikes.finish(), self._speed_spikes.finish())
        for now in self._screen.finish():
            self._add(now)

    def _add(self, now: Screened) -> None:
        stage = self._stages.update(now)
        self.time = now.frame.time
        if not self.changes or self.changes[-1][1] is not stage:
            self.changes.append((now.frame.time - FRAME / 2, stage))
        if stage is Stage.REST:
            self._rest.append(now)
        else:
            if self._tow is None or len(self._rest) >= _PAUSE:
                self._begin(now)
            self._rest.clear()
        if self._tow is not None:
            self._tow.add(now, stage, self._stages.calm)

    def _begin(self, now: Screened) -> None:
        if self._tow is not None:
            self._earlier.append(self._tow.result())
        self._tow = Tow(now, list(self._rest), self._auto_zero, self._mass)
        self.tow_count += 1

    def current(self) -> TowResult | None:
        """The tow under way, or the last one. None before the carriage has moved."""
        return None if self._tow is None else self._tow.result()

    def tows(self) -> list[TowResult]:
        current = self.current()
        return [] if current is None else [*self._earlier, current]
