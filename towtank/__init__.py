"""Towing-tank acquisition, online resistance estimation and a propulsion test bench.

The names in `__all__` are the library. Everything else is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from towtank.version import __version__ as __version__

# Each is imported on first use, so that the command line starts quickly.
_HOMES = {
    "Controller": "control.controller",
    "InputError": "common.errors",
    "Run": "daq.files.run",
    "TowtankError": "common.errors",
    "fit": "study.fit",
    "load_rig": "config.loader",
    "read_run": "daq.files.run",
    "scale": "study.ship",
    "simulate": "study.simulation",
}
__all__ = [
    "Controller",
    "InputError",
    "Run",
    "TowtankError",
    "fit",
    "load_rig",
    "read_run",
    "scale",
    "simulate",
]

if TYPE_CHECKING:
    from towtank.common.errors import InputError, TowtankError
    from towtank.config.loader import load_rig
    from towtank.control.controller import Controller
    from towtank.daq.files.run import Run, read_run
    from towtank.study.fit import fit
    from towtank.study.ship import scale
    from towtank.study.simulation import simulate
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'towtank' has no attribute {name!r}")
        return getattr(import_module(f"towtank.{_HOMES[name]}"), name)
