"""Runs a scenario: flat out where all is simulated, and in real time where anything is real."""

import asyncio
import re
import time
from collections.abc import Callable
from pathlib import Path

from towtank.common.errors import InputError, UnavailableError
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario, load_scenario
from towtank.service import outcome
from towtank.service.options import FLAT_OUT, Options
from towtank.service.processes import event_loop
from towtank.service.processes.real_world import RealWorld
from towtank.service.start import real_parts, run_service
from towtank.service.tick.lockstep import Lockstep
from towtank.service.tick.messages import Setup
from towtank.study.junit import Outcome
from towtank.study.scenarios import scenario_warnings, with_recorded_points


def prepare(
    source: str, rig: str | None, settings: tuple[str, ...], arm: bool
) -> tuple[Scenario, Rig]:
    """Find every mistake in a scenario before any scenario runs."""
    scenario, loaded = load_scenario(source, rig, settings)
    if loaded.holds_ship:  # which would wait for a row of a programme
        loaded = loaded.without_carriage()
    if not loaded.has_loop:
        raise InputError(f"{source}: the rig `{loaded.name}` has no `vessel` and no `actuators`.")
    if loaded.real_actuators and not arm:
        raise InputError(
            f"{source}: actuators.{loaded.real_actuators[0]} is real. Give --arm to let the "
            "scenario move it."
        )
    scenario = with_recorded_points(scenario)

    async def build(ending: asyncio.Event) -> bool:
        async with RealWorld() as world:
            setup = Setup(loaded, "trial", FLAT_OUT, scenario, scenario.duration, None)
            trial = Lockstep(setup, world, lambda message: None, lambda: 0.0)
            await event_loop.first_of(trial.get_ready(), ending.wait())
        return ending.is_set()

    if event_loop.run(build):
        raise KeyboardInterrupt
    return scenario, loaded


def run_scenario(
    scenario: Scenario, rig: Rig, folder: Path, notify: Callable[[str], None]
) -> tuple[Outcome, bool]:
    """Return the outcome, and whether the user interrupted it."""
    name, start, paths = str(scenario.name), time.perf_counter(), list[Path]()
    options = Options(
        scenario.duration,
        pace=1.0 if real_parts(rig) else FLAT_OUT,
        arm=True,
        scenario=scenario,
        notify=notify,
        on_recording=paths.append,
        notes=tuple(scenario_warnings(scenario, rig.loop.rate)),
        folder=folder,
        stem=re.sub(r"[^\w-]+", "-", name)[:64],
    )
    try:
        session = run_service(rig, options)
    except UnavailableError as error:
        kept = paths[0] if paths else None
        return Outcome(name, [], kept, [], time.perf_counter() - start, str(error), True), False
    seconds = time.perf_counter() - start
    if session.interrupted:
        return Outcome(name, [], None, [], seconds, "It was interrupted."), True
    warnings, failure = outcome.summary(session)["warnings"], outcome.failure(session)
    cause, unavailable = str(failure) if failure else None, isinstance(failure, UnavailableError)
    reached = session.tick.report.time if session.tick and session.tick.report else 0.0
    if cause is None and reached < scenario.duration - 1 / rig.loop.rate:
        cause = f"It ended after {reached:g} s of its {scenario.duration:g} s."
    return Outcome(name, session.verdicts, paths[0], warnings, seconds, cause, unavailable), False
