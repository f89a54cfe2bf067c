"""Runs a scenario: flat out where all is simulated, and in real time where anything is real."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from towtank.common.errors import InputError, UnavailableError
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario, load_scenario
from towtank.loop.closed_loop import ClosedLoop
from towtank.service.journal import fresh_path
from towtank.service.options import FLAT_OUT, Options
from towtank.service.start import real_parts, run_service
from towtank.study.scenarios import Outcome, with_recorded_points


def prepare(
    source: str, rig: str | None, settings: tuple[str, ...], arm: bool
) -> tuple[Scenario, Rig]:
    """Find every mistake in a scenario before any scenario runs."""
    scenario, loaded = load_scenario(source, rig, settings)
    if not loaded.has_loop:
        raise InputError(f"{source}: the rig `{loaded.name}` has no `vessel` and no `actuators`.")
    real = [part for part in real_parts(loaded) if part.startswith("actuators")]
    if real and not arm:
        raise InputError(f"{source}: {real[0]} is real. Give --arm to let the scenario move it.")
    scenario = with_recorded_points(scenario)
    ClosedLoop(loaded, scenario=scenario).close()
    return scenario, loaded


def run_scenario(
    scenario: Scenario, rig: Rig, folder: Path, notify: Callable[[str], None]
) -> tuple[Outcome, bool]:
    """Return the outcome, and whether the user interrupted it."""
    name, start = str(scenario.name), time.monotonic()
    path = fresh_path(re.sub(r"[^\w-]+", "-", name)[:64], folder)
    options = Options(
        scenario.duration,
        path,
        pace=1.0 if real_parts(rig) else FLAT_OUT,
        arm=True,
        scenario=scenario,
        notify=lambda text: None if "tripped" in text else notify(text),
    )
    try:
        session = run_service(rig, options)
    except UnavailableError as error:
        kept = path if path.exists() else None
        return Outcome(name, [], kept, [], time.monotonic() - start, str(error)), False
    seconds = time.monotonic() - start
    if session.interrupted:
        return Outcome(name, [], None, [], seconds, "It was interrupted."), True
    warnings = session.summary()["warnings"]
    return Outcome(name, session.verdicts, path, warnings, seconds, session.unmet_need()), False
