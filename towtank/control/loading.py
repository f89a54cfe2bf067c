"""Loads the user's own controller, whichever kind it is."""

from collections.abc import Collection

from towtank.config.rig import Rig
from towtank.control.controller import Controller, load_python_controller
from towtank.control.fmu import FmuController


def load_controller(rig: Rig, signals: Collection[str]) -> Controller:
    config = rig.governor
    assert config.file is not None
    if config.source == "python":
        return load_python_controller(config.file, config.class_name, config.parameters)
    step, actuators = 1 / rig.loop.rate, rig.all_actuators
    return FmuController(config.file, config.parameters, step, signals, actuators, rig.ship_pace)
