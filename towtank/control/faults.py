"""Faults injected into a signal or a link."""

import math
import random
from collections import deque
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from towtank.config.scenario import Fault
from towtank.control.messages import Command, Feedback


class Reading(NamedTuple):
    value: float


Message = TypeVar("Message", Reading, Command, Feedback)


class Injector(Generic[Message]):
    """Passes each message through the faults that are active, in their order."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self._stages: list[_Stage[Message]] = [_Stage(fault) for fault in faults]

    def apply(self, time: float, message: Message) -> Message | None:
        """None if nothing gets through."""
        for stage in self._stages:
            passed = stage.apply(time, message)
            if passed is None:
                return None
            message = passed
        return message


class _Stage(Generic[Message]):
    def __init__(self, fault: Fault) -> None:
        self._fault = fault
        self._random = random.Random(fault.seed)
        self._stuck = fault.value
        self._waiting: deque[tuple[float, Message]] = deque(maxlen=1_000_000)

    def apply(self, time: float, message: Message) -> Message | None:
        fault, size = self._fault, self._fault.value or 0.0
        if not fault.start <= time < (fault.end or math.inf):
            return message
        match fault.kind:
            case "disconnect":
                return None
            case "loss":
                return None if self._random.random() < size else message
            case "bias":
                return message._replace(value=message.value + size)
            case "noise":
                return message._replace(value=self._random.gauss(message.value, size))
            case "stuck":
                self._stuck = message.value if self._stuck is None else self._stuck
                return message._replace(value=self._stuck)
            case "delay":
                self._waiting.append((time + size, message))
                due = None
                while self._waiting and self._waiting[0][0] <= time + 1e-9:
                    due = self._waiting.popleft()[1]
                return due
