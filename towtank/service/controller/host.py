"""Runs the user's Python class or FMU, which may block, abort or exit at any step."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from towtank.config.rig import Rig
from towtank.control.controller import Controller, failure
from towtank.control.fmu import FmuController
from towtank.control.loading import load_controller
from towtank.service.processes import scheduling
from towtank.service.processes.parent import Parent, die_with_parent


class Setup(NamedTuple):
    rig: Rig
    signals: list[str]


class Loaded(NamedTuple):
    pass


class Step(NamedTuple):
    signals: Mapping[str, float]
    reset: bool


class Answer(NamedTuple):
    demands: dict[str, float]
    failure: str | None = None


def answer(controller: Controller, step: Step) -> Answer:
    try:
        if step.reset:
            getattr(controller, "reset", lambda: None)()
        demands = controller.step(step.signals["time"], step.signals)
        return Answer({str(name): float(value) for name, value in demands.items()})
    except Exception as error:  # a user's controller may raise anything
        return Answer({}, failure(error))


def serve(parent: Parent, setup: Setup) -> None:
    die_with_parent()
    with contextlib.suppress(OSError):
        sys.path.append(str(Path.cwd()))  # for the user's own modules
    controller = load_controller(setup.rig, setup.signals)
    scheduling.just_below(setup.rig.loop)
    parent.tell(Loaded())
    while not parent.gone:
        for step in parent.receive():
            parent.tell(answer(controller, step))
    if isinstance(controller, FmuController):
        controller.close()
