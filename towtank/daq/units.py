"""The unit of every channel and loop signal that has one by its name."""

from collections.abc import Mapping
from typing import Any

_UNITS = {
    "s": "time ship_time",
    "N": "force fx fy fz thrust resistance added_resistance tow_rope tow_rope_force",
    "N m": "mx my mz torque",
    "m/s": "speed sway_speed ground_speed",
    "m": "position carriage_position distance north east heave wave_elevation cross_track",
    "deg": "heading course roll pitch rudder azimuth",
    "deg/s": "yaw_rate",
    "rev/s": "shaft_speed",
    "W": "power",
    "J": "energy",
    "kg": "total_mass",
}
_BY_NAME = {name: unit for unit, names in _UNITS.items() for name in names.split()}
_ENDINGS = ("_clean", "_measured", "_setpoint", "_command")


def unit_of(name: str, actuators: Mapping[str, str] | None = None) -> str:
    """`actuators` gives the units of a rig's actuators. A dash stands for none, or unknown."""
    name = name.removeprefix("tank_")
    base = next((name.removesuffix(ending) for ending in _ENDINGS if name.endswith(ending)), name)
    given = (actuators or {}).get(base, "-")
    return _BY_NAME.get(base, "-") if given == "-" else given


def actuator_units(rig: Mapping[str, Any]) -> dict[str, str]:
    """From a rig as it is stored, in which a driven carriage need not state its unit."""
    units = {
        name: str(each.get("unit", "-")) for name, each in (rig.get("actuators") or {}).items()
    }
    if rig.get("carriage") and units.get("carriage") == "-":
        units["carriage"] = "m/s"
    return units
