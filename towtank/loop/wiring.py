"""Checks that every name in a rig or a scenario leads somewhere."""

from collections.abc import Collection

from towtank.common.errors import InputError
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario
from towtank.control.checks import checked_signal

_VESSEL_SIGNALS = (
    "time",
    "speed",
    "distance",
    "resistance",
    "thrust",
    "torque",
    "power",
    "energy",
    "north",
    "east",
    "heading",
    "course",
    "heave",
    "roll",
    "pitch",
)


def used_channels(rig: Rig) -> list[str]:
    """The instruments' channels that the loop depends on."""
    signals = [
        rig.governor.measure,
        rig.tow_rope and rig.tow_rope.speed,
        *(actuator.signal for actuator in rig.actuators.values()),
        *(alarm.signal for alarm in rig.supervisor.alarms),
    ]
    measured = rig.vessel.measured.values() if rig.vessel else ()
    towing = ("speed", "position", *signed_terms(rig.acquisition.force))
    needed = [*measured, *towing] if rig.drives_carriage else measured
    return [name for name in rig.channels if name in needed or f"tank_{name}" in signals]


def used_instruments(rig: Rig) -> dict[str, list[str]]:
    """The instruments that the loop depends on, with those of their channels."""
    used = used_channels(rig) if rig.has_loop else []
    own = {k: [c for c in each.outputs if c in used] for k, each in rig.instruments.items()}
    return {name: channels for name, channels in own.items() if channels}


def alarmed_channels(rig: Rig) -> list[str]:
    """Those whose every sample an alarm judges. A speed is judged only once it is despiked."""
    signals = {alarm.signal for alarm in rig.supervisor.alarms}
    return [name for name in rig.channels if f"tank_{name}" in signals and name != "speed"]


def check_wiring(
    rig: Rig, scenario: Scenario | None, signals: Collection[str], settings: Collection[str]
) -> None:
    def require(where: str, name: str | None, known: Collection[str]) -> None:
        if name is not None and name not in known:
            raise InputError(f"{where}: `{name}` is not among {', '.join(known) or 'any'}.")

    actuators = rig.all_actuators
    for name, actuator in actuators.items():
        if name in _VESSEL_SIGNALS or name.startswith(("shaft_speed", "tank_")):
            raise InputError(f"actuators.{name}: a loop signal has that name. Choose another.")
        require(f"actuators.{name}.signal", actuator.signal, signals)
    require("tow_rope.speed", rig.tow_rope.speed if rig.tow_rope else None, signals)
    for alarm in rig.supervisor.alarms:
        require("supervisor.alarms", alarm.signal, signals)
    for key, source in rig.vessel.measured.items() if rig.vessel else ():
        require(f"vessel.measured.{key}", source, [*rig.channels, *actuators])
    if scenario is None:
        return
    links = [f"{name}.{end}" for name in actuators for end in ("command", "feedback", "link")]
    made = ("time", "cross_track", "tow_rope_force")
    sensors = [name for name in signals if name not in made and not name.endswith("_setpoint")]
    for stimulus in scenario.stimuli:
        require(f"{scenario.name}: stimuli", stimulus.target, settings)
    for fault in scenario.faults:
        require(f"{scenario.name}: faults", fault.target, [*sensors, *links])
    for check in scenario.checks:
        require(f"{scenario.name}: checks", checked_signal(check), signals)
