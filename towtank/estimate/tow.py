"""One tow. A stage that is well over is reduced once, and only the later ones are judged anew."""

import copy
from collections.abc import Sequence
from dataclasses import replace

from towtank.estimate.day import Day
from towtank.estimate.frames import FRAME
from towtank.estimate.judge import Judgement
from towtank.estimate.ramp import Ramp, judge_ramp
from towtank.estimate.result import TowResult
from towtank.estimate.screen import Screened
from towtank.estimate.stages import Stage
from towtank.estimate.survey import Setting, Survey, stages_of
from towtank.estimate.track import Track

_TIDY_EVERY = round(20 / FRAME)
_SETTLED = 20.0  # s into a plateau, after which nothing before it can change
_HELD, _STRETCH = 0.02, 0.3  # of a plateau's speed, and of its length
_AFTER = round(30 / FRAME)  # of rest that still belong to the tow
_COASTING = round(15 / FRAME)  # below the rest speed, after which a tow is over even if not still


class Tow:
    def __init__(self, frames: Sequence[Screened], way: int, setting: Setting, day: Day) -> None:
        """`frames` are the rest before it and its first motion. `way` is the sign of its speed."""
        self.way, self._setting, self._day = way, setting, day
        self._track = Track()
        for now in frames:
            self._track.add(now)
        self._settled = Survey(frames[0].time)
        self._ramp: Ramp | None = None
        self._count = self._slow = 0
        self._now = frames[-1].time
        self._over = False
        self._result: TowResult | None = None
        self._stale = True

    def snapshot(self) -> "Tow":
        twin = copy.copy(self)
        twin._track = copy.copy(self._track)
        return twin

    def add(self, now: Screened, moving: bool) -> None:
        self._slow = 0 if moving else self._slow + 1
        if self._slow > _AFTER:
            return
        self._over = False
        self._track.add(now)
        self._now, self._stale = now.time, True
        self._count += 1
        if self._count % _TIDY_EVERY == 0:
            self._settle()

    def end(self, *, stopped: bool) -> None:
        """No more frames will come. If it is not known to have `stopped`, its last frame tells."""
        self._over = stopped or self._slow > 0
        self._stale |= not (self._result and self._result.finished)

    def _settle(self) -> None:
        frames = self._track.frames()
        spans = stages_of(frames, self.way, self._setting.rest_speed)
        for number, span in reversed(list(enumerate(spans))[1:]):
            if span.stage is Stage.PLATEAU and span.end - span.first >= frames.count(_SETTLED):
                self._settled = self._settled.extended(frames, spans[:number], self._setting.rate)
                if self._ramp is None and self._settled.ramp_end is not None:
                    self._ramp = judge_ramp(self._settled, self._setting, self._day)
                self._track.drop(span.first)
                return

    def result(self) -> TowResult | None:
        """None if the motion is too brief to be seen."""
        if self._stale:
            self._result, self._stale = self._judge(()), False
        return self._result

    def provisional(self, later: Sequence[Screened], last: TowResult | None) -> TowResult | None:
        """As if `later` frames had been added.

        A little more of a plateau changes next to nothing, so the `last` result stands for it.
        """
        if not later or self._slow >= _AFTER:
            return self.result()
        if last and last.steady and last.stages[-1][1] is Stage.PLATEAU:
            point, end = last.steady[-1], round(later[-1].time + FRAME / 2, 3)
            held = all(abs(now.level / point.speed - 1) < _HELD for now in later)
            if held and end - last.end < _STRETCH * (point.end - point.start):
                return replace(last, end=end, until=end)
        return self._judge(later)

    def _judge(self, later: Sequence[Screened]) -> TowResult | None:
        frames, setting = self._track.frames(later), self._setting
        if not (spans := stages_of(frames, self.way, setting.rest_speed)):
            return None
        survey = self._settled.extended(frames, spans, setting.rate)
        ramp = self._ramp or judge_ramp(survey, setting, self._day)
        finished = spans[-1].stage is Stage.REST or self._over or self._slow > _COASTING
        now = round((later[-1].time if later else self._now) + FRAME / 2, 3)
        return Judgement(survey, setting, self._day, ramp, self.way, finished).result(now)
