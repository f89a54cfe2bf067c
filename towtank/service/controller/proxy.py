"""The tick's end of the controller's process: asks for each step, and holds it to a deadline."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from towtank.common.errors import InputError, TowtankError
from towtank.config.rig import Rig
from towtank.service.controller.host import Answer, Loaded, Renew, Setup, Step
from towtank.service.world import Ended, Peer, World

_PAUSE, _RETRY = 0.1, 2.0  # s before a new process, and before another if that fails too
_LOADING = 60.0  # s
_GRACE = 2.0  # s past the deadline before it is replaced, doubled each time for a slow first step


class ControllerProxy:
    """To the closed loop it is the controller, whose answer has come before it is asked for."""

    def __init__(
        self,
        world: World,
        rig: Rig,
        deadline: float,
        on_answer: Callable[[], None],
        on_failure: Callable[[str, bool], None],
    ) -> None:
        """`on_failure` gets the reason, and whether its process ended or hung."""
        self._world, self._rig, self._deadline = world, rig, deadline
        self._on_answer, self._on_failure = on_answer, on_failure
        self._peer: Peer | None = None
        self._signals: list[str] = []
        self._demands: Mapping[str, float] = {}
        self._asked: float | None = None
        self._grace = _GRACE
        self._watching = self._has_loaded = self._loaded = False
        self._loads = 0

    @property
    def ready(self) -> bool:
        return self._loaded and self._asked is None

    @property
    def busy_for(self) -> float:
        """Seconds that it has spent on an unanswered step."""
        return 0.0 if self._asked is None else self._world.now() - self._asked

    def start(self, signals: list[str]) -> None:
        self._signals = signals
        self._peer = self._world.start("controller", Setup(self._rig, signals), self._heard)
        self._await_loading()

    def renew(self, signals: Mapping[str, float] | None) -> None:
        """It is `ready` again when it has forgotten all that went before."""
        assert self._peer is not None
        self._peer.send(Renew(signals))
        self._await_loading()

    def _await_loading(self) -> None:
        self._loads, self._loaded = self._loads + 1, False
        self._world.call_at(self._world.now() + _LOADING, partial(self._check_loaded, self._loads))

    def ask(self, signals: Mapping[str, float], reset: bool) -> None:
        assert self._peer is not None
        self._asked, self._demands = self._world.now(), {}
        self._peer.send(Step(signals, reset))
        if not self._watching:
            self._watching = True
            self._world.call_at(self._asked + self._deadline, self._check)

    def step(self, time: float, signals: Mapping[str, float]) -> Mapping[str, float]:
        return self._demands

    def _check(self) -> None:
        if self._asked is not None and self._world.now() < self._asked + self._deadline:
            self._world.call_at(self._asked + self._deadline, self._check)
            return
        self._watching = False
        if self._asked is not None:
            self._on_failure(f"the controller did not answer within {self._deadline:g} s", True)
            self._world.call_at(
                self._world.now() + self._grace, partial(self._give_up, self._asked)
            )

    def _give_up(self, asked: float) -> None:
        if self._asked == asked:
            self._grace = min(2 * self._grace, _LOADING)
            self._replace(None)

    def _check_loaded(self, load: int) -> None:
        if load == self._loads and self._peer is not None and not self._loaded:
            self._heard(Ended(f"took over {_LOADING:g} s"))

    def _heard(self, message: Any) -> None:
        if isinstance(message, Answer):
            self._asked, self._demands = None, message.demands
            if message.failure is not None:
                self._on_failure(message.failure, False)
            self._on_answer()
        elif isinstance(message, Loaded):
            self._has_loaded = self._loaded = True
            self._on_answer()
        elif isinstance(message, TowtankError):
            if not self._has_loaded:
                raise message
            self._replace(f"the controller could not be loaded again: {str(message).rstrip('.')}")
        elif isinstance(message, Ended):
            if not self._has_loaded:
                raise InputError(f"{self._rig.governor.file}: on loading, it {message.cause}.")
            self._replace(f"the controller's process {message.cause}")

    def _replace(self, reason: str | None) -> None:
        """Without a `reason`, the failure has been told already."""
        assert self._peer is not None
        self._peer.kill()
        self._peer = None
        pause = _PAUSE if self._loaded or self._asked is not None else _RETRY
        self._loaded, self._asked = False, None
        if reason is not None:
            self._on_failure(reason, True)
        self._world.call_at(self._world.now() + pause, lambda: self.start(self._signals))
