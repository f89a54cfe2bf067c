import inspect
from typing import Any

from towtank.cli import run


def command(**options: Any) -> None:
    """Show the whole system on simulated devices: `run ferry-model`.

    Example: towtank demo --pace 4
    """
    run.command("ferry-model", **options)


_run = inspect.signature(run.command)
_parameters = list(_run.parameters.values())[1:]
command.__signature__ = _run.replace(parameters=_parameters)  # type: ignore[attr-defined]
