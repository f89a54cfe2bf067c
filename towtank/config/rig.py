"""The rig: everything that towtank is told about a tank, a vessel and a bench."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, Name, Section, Signal
from towtank.config.broker import Broker
from towtank.config.carriage import CARRIAGE, Carriage
from towtank.config.environment import Environment, TowRope
from towtank.config.facility import Attitude, Occasion, Tank
from towtank.config.instruments import SIMULATED, Acquisition, Instrument, signed_terms
from towtank.config.loop import Actuator, Governor, Loop, Supervisor
from towtank.config.particulars import Model, Ship, Uncertainty
from towtank.config.recording import Recordings
from towtank.config.route import Route
from towtank.config.steering import Autopilot
from towtank.config.tank import SimulatedTow
from towtank.config.vessel import Vessel


class Rig(Section):
    """Every section is optional."""

    name: Name = "tank"
    """The MQTT topic level: letters, digits, - and _."""
    model: Model = Model()
    ship: Ship = Ship()
    tank: Tank = Tank()
    carriage: Carriage | None = None
    test: Occasion = Occasion()
    attitude: Attitude = Attitude()
    uncertainty: Uncertainty = Uncertainty()
    instruments: Annotated[dict[Name, Instrument], Field(max_length=16)] = Field(
        default_factory=dict
    )
    acquisition: Acquisition = Acquisition()
    recording: Recordings = Recordings()
    simulation: SimulatedTow = SimulatedTow()
    vessel: Vessel | None = None
    route: Route | None = None
    environment: Environment = Environment()
    tow_rope: TowRope | None = None
    autopilot: Autopilot = Autopilot()
    governor: Governor = Governor()
    actuators: Annotated[dict[Signal, Actuator], Field(max_length=32)] = Field(default_factory=dict)
    supervisor: Supervisor = Supervisor()
    loop: Loop = Loop()
    broker: Broker = Broker()

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {k: v for k, v in values.items() if v is not None or k not in cls.model_fields}

    @model_validator(mode="after")
    def _check(self) -> Self:
        owners: dict[str, str] = {}
        for name, instrument in self.instruments.items():
            for channel in instrument.outputs:
                if owners.setdefault(channel, name) != name:
                    raise FaultAt(
                        f"instruments.{name}.channels",
                        f"`{channel}` also comes from `{owners[channel]}`. Rename it, or take "
                        "one instrument out by setting it to null.",
                    )
        missing = set(signed_terms(self.acquisition.force)) - set(owners)
        if owners and missing and self.acquisition.force != "fx":
            raise FaultAt(
                "acquisition.force",
                f"no instrument gives `{min(missing)}`. The channels are {', '.join(owners)}.",
            )
        if self.vessel and self.vessel.live_estimate:
            needed = self.model.lacks("mass", "length", "wetted_area", "scale")
            if needed:
                raise FaultAt("vessel.live_estimate", f"it needs {', '.join(needed)}.")
        if self.route and self.route.fly and not (self.vessel and self.vessel.propeller):
            raise FaultAt("route.fly", "it needs a `vessel` with a `propeller`.")
        vessel = self.vessel
        if self.autopilot.mode != "manual" and not (
            vessel and vessel.steering and 5 in vessel.free
        ):
            raise FaultAt("autopilot.mode", "it needs a vessel that steers and is free to yaw.")
        if self.autopilot.speed is not None and not (vessel and vessel.propeller):
            raise FaultAt("autopilot.speed", "it needs a `vessel` with a `propeller`.")
        if self.environment.waves and vessel and not vessel.hull:
            raise FaultAt("environment.waves", "they need `vessel.hull`.")
        if self.environment.wind.speed and vessel and not vessel.windage:
            raise FaultAt("environment.wind", "it needs `vessel.windage`.")
        if self.tow_rope and (needed := self.model.lacks("length", "wetted_area", "scale")):
            raise FaultAt("tow_rope", f"it needs {', '.join(needed)}.")
        return self

    @model_validator(mode="after")
    def _check_tank(self) -> Self:
        tank, section = self.tank, self.model.section_area
        needed = [f"tank.{key}" for key in ("width", "depth") if getattr(tank, key) is None]
        needed += self.model.lacks("section_area", "length", "wetted_area")
        if tank.blockage != "none" and needed:
            raise FaultAt("tank.blockage", f"it needs {', '.join(needed)}.")
        if section and tank.width and tank.depth and section >= tank.width * tank.depth:
            raise FaultAt(
                "model.section_area",
                f"{section:g} m² does not fit in a tank of {tank.width:g} by {tank.depth:g} m. "
                "It is the model's section, in m².",
            )
        return self

    @model_validator(mode="after")
    def _check_carriage(self) -> Self:
        if self.carriage is None or not self.drives_carriage:
            return self
        self.carriage.check_actuator(self.all_actuators[CARRIAGE])
        if self.governor.actuator == CARRIAGE:
            raise FaultAt("governor.actuator", "only a programme drives the carriage.")
        return self

    @property
    def drives_carriage(self) -> bool:
        """Without the section `carriage`, an actuator of that name is like any other."""
        return self.carriage is not None and CARRIAGE in self.actuators

    @property
    def holds_ship(self) -> bool:
        """The vessel's hull is the model on the carriage, and sails only in a `ship` row."""
        return self.vessel is not None and self.drives_carriage

    @property
    def ship_pace(self) -> float:
        """The ship's seconds for each of the loop's."""
        return math.sqrt(self.model.scale or 1.0) if self.holds_ship else 1.0

    @property
    def ship_actuators(self) -> list[str]:
        """Those that are held with the ship: all but the carriage and what follows the tank."""
        return [
            name
            for name, each in (self.all_actuators if self.holds_ship else {}).items()
            if name != CARRIAGE and not (each.signal or "").startswith(("tank_", CARRIAGE))
        ]

    def pace_of(self, actuator: str) -> float:
        """Its seconds for each of the loop's. Only a simulated one can keep the ship's time."""
        quick = actuator in self.ship_actuators and actuator in self.simulated_actuators
        return self.ship_pace if quick else 1.0

    def without_carriage(self) -> "Rig":
        """For a loop that has no tank to tow in."""
        if not self.drives_carriage:
            return self
        others = {name: each for name, each in self.actuators.items() if name != CARRIAGE}
        return self.model_copy(update={"actuators": others})

    @property
    def channels(self) -> list[str]:
        return [name for each in self.instruments.values() for name in each.outputs]

    @property
    def all_actuators(self) -> dict[str, Actuator]:
        """`actuators`, laid over a simulated one with the usual limits for each that is needed."""
        needed = [self.vessel.engine.actuator] if self.vessel and self.vessel.propeller else []
        usual = {name: Actuator() for name in needed}
        for name in self.vessel.steering if self.vessel else ():
            usual[name] = Actuator(min=-35, max=35, unit="deg")
        if self.tow_rope is not None:
            usual[self.tow_rope.actuator] = Actuator(min=0, unit="N")
        if self.carriage is not None and self.drives_carriage:
            usual[CARRIAGE] = self.carriage.actuator
        for name, each in self.actuators.items():
            given = {key: getattr(each, key) for key in each.model_fields_set}
            if name == CARRIAGE and self.drives_carriage:
                given = {key: value for key, value in given.items() if value is not None}
            usual[name] = usual.get(name, each).model_copy(update=given)
        return usual

    @property
    def simulated_instruments(self) -> list[str]:
        return [name for name, each in self.instruments.items() if each.port == SIMULATED]

    @property
    def simulated_actuators(self) -> dict[str, Actuator]:
        return {k: each for k, each in self.all_actuators.items() if each.source == "simulated"}

    @property
    def real_actuators(self) -> list[str]:
        return [name for name, each in self.all_actuators.items() if each.source == "mqtt"]

    @property
    def has_loop(self) -> bool:
        return self.vessel is not None or bool(self.all_actuators)
