"""Refuses a rig whose ship the model on the carriage cannot stand in for."""

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.config.vessel import Vessel
from towtank.hydro.scaling import Scaling
from towtank.hydro.water import fluid
from towtank.sim.vessel.hull_source import sized

_SAME_SIZE = 0.1  # a length between perpendiculars is not that on the waterline
_SAME_WATER = 0.005


def check_ship(rig: Rig) -> None:
    """The InputError's text follows "row 3: "."""
    assert rig.vessel is not None
    if needed := rig.model.lacks("length", "wetted_area", "scale"):
        raise InputError(f"`thrust: ship` needs {', '.join(needed)}.")
    _check_course(rig, rig.vessel)
    _check_size(rig, sized(rig.vessel))


def _check_course(rig: Rig, vessel: Vessel) -> None:
    around = rig.environment
    still = "the model runs in the tank's still water"
    straight = "the carriage takes the model straight ahead"
    hull = "the hull in the tank gives it"
    keys = (
        ("environment.waves", around.waves, still),
        ("environment.wind", around.wind.speed, still),
        ("environment.current", around.current.speed, still),
        ("vessel.windage", vessel.windage, "the ship's air drag comes from `ship.allowances`"),
        ("vessel.rudder", vessel.rudder, straight),
        ("vessel.thrusters", vessel.thrusters, straight),
        ("vessel.freedoms", vessel.freedoms > 1, straight),
        ("vessel.locked", "surge" in vessel.locked, straight),
        ("vessel.speed", vessel.speed, "the run starts from rest"),
        ("vessel.measured.speed", "speed" in vessel.measured, hull),
        ("vessel.measured.resistance", "resistance" in vessel.measured, hull),
        ("tow_rope", rig.tow_rope, "the carriage adds the tow-rope force itself"),
    )
    if found := [f"`{key}`, since {why}" for key, stated, why in keys if stated]:
        them = "them" if found[1:] else "it"
        raise InputError(f"`thrust: ship` cannot use {'; nor '.join(found)}. Take {them} out.")


def _check_size(rig: Rig, vessel: Vessel) -> None:
    model, scaling = rig.model, Scaling.of(rig)
    afloat, scaled = fluid(vessel.water).density, scaling.sea.density
    if abs(afloat / scaled - 1) > _SAME_WATER:
        raise InputError(
            f"the propeller works in `vessel.water`, of {afloat:.5g} kg/m³, and the hull is scaled "
            f"to `ship.water`, of {scaled:.5g}. Give both the same."
        )
    for key, unit, ratio in (
        ("length", "m", scaling.scale),
        ("wetted_area", "m²", scaling.scale**2),
        ("mass", "kg", scaling.force_ratio),
    ):
        small, large = getattr(model, key), getattr(vessel, key)
        if small and large and abs(large / (ratio * small) - 1) > _SAME_SIZE:
            raise InputError(
                f"`vessel.{key}` is {large:.6g} {unit}, and the model at 1:{scaling.scale:g} "
                f"stands for {ratio * small:.6g}. `thrust: ship` needs the ship of this model."
            )
