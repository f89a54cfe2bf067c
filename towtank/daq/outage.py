"""Holds a jump in a device's count against the host's clock.

The count is exact, but cannot tell how often it has wrapped, nor for how long the device was off.
The host's clock tells both, roughly, once any backlog has drained.
"""

import math

from towtank.config.instruments import Instrument
from towtank.daq.backlog import Backlog
from towtank.daq.counter import Counter, Jump, Jumps

_SLACK = 0.05  # s by which the host's measure of an outage may be off
_DRIFT = 1e-3  # and the share of it
_RATE_ERROR = 0.05  # the same share, before the rate has been measured
_LATE = 0.25  # s; any less lateness casts no doubt on a count that goes on
_HOLD = 0.3  # s of steady lateness that measure an outage
_OVERRULE = 1.0  # s of it that overrule a count that goes on
_OUTRUN = 10.0  # s; a device that gains more on the host has had its clock set
_WINDOW, _WINDOWS = 0.25, 8  # s that give one prompt read, and how many are remembered


class Outages:
    KEPT = {
        "_prompt": list[tuple[float, float]],
        "_window_end": float,
        "_shift": float,
        "_jump": Jump | None,
        "_held": list[float],
        "_speed": float,
        "_usual": float,
        "_backlog": object,
        "lost": int,
    }

    def __init__(self, instrument: Instrument, pace: float, counter: Counter | None) -> None:
        self._period, self._pace, self._counter = 1 / instrument.rate, pace, counter
        self._slack = _SLACK * pace + 3 * self._period
        # Over a network, blocks from either side of a gap may arrive together.
        self._as_it_comes = instrument.clock == "device" or instrument.protocol == "stream"
        self._prompt: list[tuple[float, float]] = []  # device time, arrival
        self._window_end = -math.inf
        self._shift = 0.0
        self._jump: Jump | None = None
        self._held: list[float] = []
        self._speed, self._usual = 1.0, 0.0
        self._backlog = Backlog(self._period, pace)
        self.lost = 0

    def place(self, times: list[float], jumps: Jumps, arrival: float, speed: float) -> list[float]:
        """The oldest times so far, with room for the outages. `speed` is the `Clock`'s."""
        placed: list[float] = []
        start = 0
        for place, jump in jumps:
            if self._jump and jump.forward and not jump.missed:
                continue
            placed += self._pass(times[start:place], arrival)
            placed += self.finish()
            self._jump, self._speed, start = jump, speed, place
            self._usual = min(host * speed - device for device, host in self._prompt)
            self._backlog.begin(arrival)
        return placed + self._pass(times[start:], arrival)

    def finish(self) -> list[float]:
        """Decide on what is known so far."""
        return self._close(self._jump, steady=False) if self._jump else []

    def _pass(self, times: list[float], arrival: float) -> list[float]:
        if not times:
            return []
        if jump := self._jump:
            self._held += times
            self._backlog.add(
                arrival * self._speed - self._usual - times[-1] - self._shift, arrival
            )
            hold = max((_OVERRULE if jump.forward else _HOLD) * self._pace, 2 * self._period)
            steady = self._backlog.steady >= hold
            if not (steady or self._backlog.overdue or self._is_plain(jump)):
                return []
            times = self._close(jump, steady)
        elif self._shift:
            times = [time + self._shift for time in times]
        if arrival >= self._window_end:
            self._prompt = [*self._prompt[1 - _WINDOWS :], (times[-1], arrival)]
            self._window_end = arrival + _WINDOW * self._pace
        elif arrival - times[-1] < self._prompt[-1][1] - self._prompt[-1][0]:
            self._prompt[-1] = (times[-1], arrival)
        return times

    def _is_plain(self, jump: Jump) -> bool:
        """Whether no further fall in the lateness could change the verdict."""
        late = self._backlog.least
        if not jump.forward or self._was_set():
            return jump.advance + late < jump.slots * self._period + self._slack
        assert self._counter is not None
        if not self._counter.counts and not self._may_have_rebooted(jump):
            return True
        halves = (wrap * self._period / 2 for wrap in self._counter.wraps(jump.reading))
        return late < max(self._slack, min((_LATE * self._pace, *halves)))

    def _was_set(self) -> bool:
        """Whether a step forward is too long to be true."""
        most = _OUTRUN * self._pace if self._counter and self._counter.proven else 0.0
        return not self._as_it_comes and self._backlog.least < -most - self._slack

    def _may_have_rebooted(self, jump: Jump) -> bool:
        assert self._counter is not None
        outage = jump.advance + self._backlog.least
        return 0 <= jump.reading * self._counter.unit <= outage + self._slack

    def _close(self, jump: Jump, steady: bool) -> list[float]:
        missed, advance = self._verdict(jump, steady)
        self.lost += missed
        self._shift += advance - jump.advance
        held, self._held, self._jump = self._held, [], None
        return [time + self._shift for time in held]

    def _verdict(self, jump: Jump, steady: bool) -> tuple[int, float]:
        """The samples that were missed, and the true step in time."""
        counter, late = self._counter, self._backlog.least
        outage = jump.advance + late
        forward = jump.forward and not self._was_set()
        measured = steady or self._backlog.steady >= _HOLD * self._pace
        if forward and not measured:
            return jump.missed, jump.advance
        if (steps := self._through_wraps(jump, measured)) is not None:
            return max(steps - jump.slots, 0), steps * self._period
        if forward and counter:
            error = _RATE_ERROR + abs(1 - 1 / self._speed)
            if not steady or late < _LATE * self._pace + error * outage:
                return jump.missed, jump.advance
            if not (jump.missed and self._may_have_rebooted(jump)):  # it paused, and lost nothing
                return jump.missed, outage if counter.counts else jump.advance
        elif not jump.silent and outage < jump.slots * self._period + self._slack:
            outage = 0.0
        period = counter.period if counter else self._period
        steps = max(jump.slots, round(outage / period))
        return steps - jump.slots, steps * period

    def _through_wraps(self, jump: Jump, measured: bool) -> int | None:
        """The step of a count that has wrapped unseen, if that fits the host's clock."""
        counter = self._counter
        if counter is None or (jump.forward and not jump.missed and not counter.wrapped):
            return None
        outage = jump.advance + self._backlog.least
        for wrap in counter.wraps(jump.reading):
            least = round(jump.change % wrap) or round(wrap)
            steps = least + round(wrap) * max(0, round((outage / self._period - least) / wrap))
            error = abs(steps * self._period - outage)
            # The longer a turn takes, the less likely it is to fit by chance.
            slack = max(self._slack, min(_LATE * self._pace, wrap * self._period / 100))
            if error < slack + _DRIFT * outage:
                return steps
            if counter.wrapped and not measured and least * self._period < outage:
                return least  # any further turns show at the next jump
            if counter.wrapped and error < _LATE * self._pace and not self._may_have_rebooted(jump):
                return steps
        return None
