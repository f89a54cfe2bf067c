"""The unit of every channel and loop signal that has one by its name."""

from collections.abc import Mapping

_UNITS = {
    "s": "time",
    "N": "force fx fy fz thrust resistance",
    "N m": "mx my mz torque",
    "m/s": "speed",
    "m": "position distance",
    "rev/s": "shaft_speed",
    "W": "power",
    "kg": "total_mass",
}
_BY_NAME = {name: unit for unit, names in _UNITS.items() for name in names.split()}
_ENDINGS = ("_clean", "_measured", "_setpoint", "_command")


def unit_of(name: str, actuators: Mapping[str, str] | None = None) -> str:
    """`actuators` gives the units of a rig's actuators. A dash stands for none, or unknown."""
    name = name.removeprefix("tank_")
    base = next((name.removesuffix(ending) for ending in _ENDINGS if name.endswith(ending)), name)
    return (actuators or {}).get(base) or _BY_NAME.get(base, "-")
