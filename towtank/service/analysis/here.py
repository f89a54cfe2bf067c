"""The analysis in the caller's own process, where nothing has to keep time."""

from collections import deque
from typing import Any

from towtank.service.analysis.messages import Setup
from towtank.service.processes.parent import crash
from towtank.service.world import Hear, World


class AnalysisHere:
    """It answers once the analyst has returned, so an answer may lead to a new message."""

    def __init__(self, world: World, job: str, setup: Setup, hear: Hear) -> None:
        from towtank.service.analysis.analyst import Analyst

        self._hear, self._answers = hear, deque[Any]()
        self._analyst: Analyst | None = None
        try:
            self._analyst = Analyst(setup, self._answers.append)
            self._analyst.work()
        except Exception as error:
            self._answers.append(crash(error))
        world.call_at(world.now(), self._answer)

    def send(self, message: Any) -> None:
        try:
            if self._analyst is not None:
                self._analyst.receive(message)
                self._analyst.work()
        except Exception as error:
            self._analyst = None
            self._answers.append(crash(error))
        self._answer()

    def _answer(self) -> None:
        while self._answers:
            self._hear(self._answers.popleft())

    def kill(self) -> None:
        self._analyst = None
        self._answers.clear()
