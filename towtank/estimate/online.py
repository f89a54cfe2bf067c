"""The online estimator: samples in, and at any moment the current tow's result out."""

import copy
import math
from collections import deque
from itertools import islice

import numpy as np

from towtank.common.arrays import Floats
from towtank.dsp.gaps import longest_step
from towtank.dsp.spikes import force_spikes, speed_spikes
from towtank.estimate.dropouts import Dropouts
from towtank.estimate.frames import FRAME, Framer
from towtank.estimate.logbook import Logbook
from towtank.estimate.result import TowResult, direction_of
from towtank.estimate.screen import Screen, Screened
from towtank.estimate.stages import REST_SPEED, rest_in
from towtank.estimate.survey import Setting
from towtank.estimate.tow import Tow
from towtank.estimate.track import frames_of

_PAUSE = round(1.0 / FRAME)  # a shorter stop does not end a tow, nor a shorter creep start one
_LAST = 2  # frames, whose speed is too unsure to say that the carriage has moved off
_FILTERS = ("_force_spikes", "_speed_spikes", "_framer", "_screen", "_dropouts")
_BEFORE = round(45 / FRAME)  # of slow frames that are kept for the next tow


class OnlineEstimator:
    """Work and memory are bounded, however long it runs. Results trail the samples by 1.3 s."""

    def __init__(
        self,
        rate: float,
        mass: float | None = None,
        *,
        auto_zero: bool = True,
        rest_speed: float = REST_SPEED,
        logbook: Logbook | None = None,
    ) -> None:
        """`logbook` holds the tows so far, where this estimator takes over from another."""
        self._setting = Setting(mass, auto_zero, rest_speed, rate)
        self.logbook = logbook or Logbook()
        self._force_spikes, self._speed_spikes = force_spikes(), speed_spikes()
        self._new: list[Floats] = []
        self._held_times: Floats = np.empty(0)
        self._framer = Framer(longest_step(rate))
        self._screen = Screen(rest_speed)
        self._dropouts = Dropouts(rest_speed)
        self._slow: deque[Screened] = deque(maxlen=_BEFORE)
        self._stirring: list[Screened] = []  # motion that may or may not be a new tow
        self._tow: Tow | None = None
        self.time = 0.0
        """The time up to which samples have been judged."""
        self._tares: list[float] = []

    @property
    def has_moved(self) -> bool:
        return self._tow is not None

    @property
    def slow(self) -> bool:
        """Whether the speed was below the rest speed at `time`."""
        return bool(self._slow) and not self._stirring

    def still(self) -> tuple[float, float] | None:
        """Since when and until when it has had no speed and no acceleration. None if it has now."""
        if not self.slow:
            return None
        frames = frames_of([*self._slow, *self._unscreened()])
        span = rest_in(frames)
        if span is None or span.end < len(frames) - _LAST:
            return None
        return float(frames.time[span.first]), float(frames.time[span.end - 1])

    def tared(self, time: float) -> None:
        """The force has a new zero from then on, so what it read before says nothing of that."""
        if not self._setting.auto_zero:
            self._tares.append(time)

    def feed(self, time: Floats, force: Floats, speed: Floats) -> None:
        """Take samples in order of time, as read. NaN marks a sample that must not be used."""
        if len(time):
            self._new.append(np.array((time, force, speed), dtype=float))
            # numpy's cost is by the call, so nothing is done for much less than a frame.
            if not 0 <= time[-1] - self._new[0][0, 0] < 0.9 * FRAME:
                for now in self._dropouts.push(self._despike()):
                    self._add(now)

    def _despike(self) -> list[Screened]:
        if not self._new:
            return []
        (time, force, speed), self._new = np.concatenate(self._new, axis=1), []
        self._held_times = np.concatenate((self._held_times, time))
        return self._screened(self._force_spikes.feed(force), self._speed_spikes.feed(speed))

    def _screened(self, force: Floats, speed: Floats) -> list[Screened]:
        time, self._held_times = self._held_times[: len(force)], self._held_times[len(force) :]
        frames = self._framer.feed(time, force, speed)
        return [now for frame in frames for now in self._screen.push(frame)]

    def _flushed(self) -> list[Screened]:
        last = self._despike()
        last += self._screened(self._force_spikes.finish(), self._speed_spikes.finish())
        return last + self._screen.finish()

    def finish(self) -> None:
        """Take in the last samples, without waiting for later ones."""
        for now in self._dropouts.push(self._flushed()) + self._dropouts.finish():
            self._add(now)
        if self._tow is not None:
            self._tow.end(stopped=False)

    def close(self) -> None:
        """Enter the last tow in the logbook."""
        if self._tow is not None:
            self._tow.end(stopped=True)
            if ended := self._tow.result():
                self.logbook.close(ended)
        self._tow = None

    def _add(self, now: Screened) -> None:
        self.time = now.time
        tow, least = self._tow, max(self._setting.rest_speed, 3 * now.noise)
        if abs(now.level) < least:
            for each in (*self._stirring, now):
                # A stir that came to nothing is a fault of the speed, or too slight to matter.
                slow = each if each is now else each._replace(level=now.level, trusted=False)
                self._slow.append(slow)
                if tow is not None:
                    tow.add(slow, moving=False)
            self._stirring.clear()
        elif tow is not None and len(self._slow) < _PAUSE and tow.way * now.level > 0:
            self._slow.clear()
            tow.add(now, moving=True)
        else:
            self._stirring.append(now)
            if len(self._stirring) >= _PAUSE or (
                len(self._stirring) > 2 and abs(now.level) > 2 * least
            ):
                self._begin(1 if now.level > 0 else -1)

    def _begin(self, way: int) -> None:
        self.close()
        tared = max((time for time in self._tares if time < self.time), default=-math.inf)
        self._tares = [time for time in self._tares if time >= self.time]
        frames = [now for now in self._slow if now.time > tared + FRAME] + self._stirring
        self._tow = Tow(frames, way, self._setting, self.logbook.day(direction_of(way)))
        self._slow.clear()
        self._stirring.clear()

    def current(self) -> TowResult | None:
        """The tow under way, or the last one. None before the carriage has moved."""
        found = self._tow.result() if self._tow else None
        return found and self.logbook.entered(found)

    def snapshot(self) -> "OnlineEstimator":
        """A small copy that can give the latest tow's results, while this one goes on."""
        twin = copy.copy(self)
        for name in ("_new", "_stirring", *_FILTERS):
            setattr(twin, name, copy.copy(getattr(self, name)))
        twin._slow = deque(islice(reversed(self._slow), _PAUSE))  # only their number counts
        twin.logbook = self.logbook.outline()
        twin._tow = self._tow.snapshot() if self._tow else None
        return twin

    def _unscreened(self) -> list[Screened]:
        """The frames that are still waiting, judged by what neighbours they have so far."""
        twin = self.snapshot()
        return twin._dropouts.push(twin._flushed())

    def provisional(self, last: TowResult | None = None) -> TowResult | None:
        """The same up to the newest sample, with the frames that are not screened yet.

        The `last` screened result may spare some work.
        """
        if self._tow is None:
            return None
        later = self._unscreened()
        # What follows a stop or a reversal belongs to the next tow.
        ours = len(self._slow) < _PAUSE and not self._stirring
        ours &= all(self._tow.way * now.level > -self._setting.rest_speed for now in later)
        found = self._tow.provisional(later if ours else (), last)
        return found and self.logbook.entered(found)

    def tows(self) -> list[TowResult]:
        current = self.current()
        return self.logbook.tows + ([current] if current else [])
