"""The analysis process: samples in, and results out as often as the computer can fit them."""

import math
import pickle

from towtank.estimate.frames import FRAME
from towtank.estimate.logbook import Logbook, Mark, first_direction
from towtank.estimate.online import OnlineEstimator
from towtank.estimate.result import TowResult
from towtank.estimate.stages import Stage
from towtank.service.analysis import messages as m
from towtank.service.processes.parent import Parent, give_way
from towtank.service.world import Hear

# All in seconds of samples.
_FIT_EVERY = 0.25
_QUIET, _QUIET_EVERY = 5.0, 1.0  # into a plateau or a rest, and between fits from then on
_REST_EVERY = 1.0
_SAVE_EVERY = 30.0


class Analyst:
    def __init__(self, setup: m.Setup, tell: Hear) -> None:
        self._setup, self._tell, self._count = setup, tell, setup.taken
        self._estimator: OnlineEstimator = (
            self._fresh(setup.saved)
            if isinstance(setup.saved, Logbook)
            else pickle.loads(setup.saved.estimator)
        )
        self._tow: TowResult | None = None
        self._newest = self._fitted = self._fit_due = self._told = -math.inf
        self._provisional_due = self._rest_due = self._save_due = -math.inf
        self._changed, self._asked = True, False
        self._closed = -1
        for entry in setup.entries:
            self.receive(entry)

    def receive(self, message: m.Entry | m.AskRest) -> None:
        if isinstance(message, m.AskRest):
            self._asked = True
            return
        estimator, book = self._estimator, self._estimator.logbook
        self._count += 1
        self._changed |= not isinstance(message, m.Samples | m.Tared)
        match message:
            case m.Samples(table):
                estimator.feed(*table)
                self._newest = float(table[0, -1])
            case m.Tared(time):
                estimator.tared(time)
            case m.Counted(direction):
                book.direction = direction
            case Mark():
                book.mark(message)
            case m.Earlier(day):
                book.restore(day)
            case m.Finish():
                estimator.finish()
            case m.Cut():
                estimator.finish()
                estimator.close()
                if not all(tow.nudge for tow in book.tows):
                    book.direction = book.direction or first_direction(book.tows)
                self._estimator = self._fresh(book)
                self._tell(m.Day(self._count, book.to_json()))

    def work(self) -> None:
        """Each fit is of the newest samples, so a busy computer makes fewer and keeps up."""
        estimator = self._estimator
        if self._changed or self._fit_is_due():
            self._fit()
        elif estimator.time >= self._told + _FIT_EVERY:
            self._told = estimator.time
            self._tell(m.Judged(estimator.time))
        if self._setup.provisional and self._under_way and self._newest >= self._provisional_due:
            self._provisional_due = (self._newest // FRAME + 1) * FRAME
            ours = self._tow and self._tow.number > estimator.logbook.count
            self._tell(m.Provisional(estimator.provisional(self._tow if ours else None)))
        if self._asked or (self._setup.settings.auto_zero and self._newest >= self._rest_due):
            self._asked, self._rest_due = False, self._newest + _REST_EVERY
            moving = bool(estimator.time) and not estimator.slow
            towed = estimator.has_moved or bool(estimator.logbook.count)
            self._tell(m.Rest(self._newest, estimator.time, moving, estimator.still(), towed))
        if self._newest > self._save_due:
            self._save_due = self._newest + _SAVE_EVERY
            self._tell(m.Saved(self._count, pickle.dumps(estimator)))

    @property
    def _under_way(self) -> bool:
        return self._tow is not None and not self._tow.finished

    def _fresh(self, logbook: Logbook) -> OnlineEstimator:
        setup, settings = self._setup, self._setup.settings
        return OnlineEstimator(
            setup.rate,
            setup.mass,
            auto_zero=settings.auto_zero,
            rest_speed=settings.rest_speed,
            logbook=logbook,
        )

    def _fit_is_due(self) -> bool:
        estimator = self._estimator
        moved_off = estimator.has_moved and not (self._under_way or estimator.slow)
        return estimator.time >= (self._fitted + _FIT_EVERY if moved_off else self._fit_due)

    def _fit(self) -> None:
        estimator, book = self._estimator, self._estimator.logbook
        self._tow = tow = estimator.current()
        since, stage = tow.stages[-1] if tow else (0.0, Stage.REST)
        steady = stage in (Stage.REST, Stage.PLATEAU) or not self._under_way
        quiet = steady and estimator.time > since + _QUIET
        self._fitted = self._told = estimator.time
        self._fit_due = estimator.time + (_QUIET_EVERY if quiet else _FIT_EVERY)
        news = book.copy() if self._changed or book.count != self._closed else None
        self._changed, self._closed = False, book.count
        self._tell(m.Fitted(self._count, estimator.time, news, tow))


def serve(parent: Parent, setup: m.Setup) -> None:
    give_way(2)
    analyst = Analyst(setup, parent.tell)
    analyst.work()
    while not parent.gone:
        for message in parent.receive():
            analyst.receive(message)
        analyst.work()
