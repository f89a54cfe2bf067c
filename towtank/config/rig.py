"""The rig: everything that towtank is told about a tank, a vessel and a bench."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, Name, Section, Signal
from towtank.config.broker import Broker
from towtank.config.instruments import Acquisition, Instrument, signed_terms
from towtank.config.loop import Actuator, Governor, Loop, Supervisor
from towtank.config.particulars import Model, Ship
from towtank.config.tank import SimulatedTow
from towtank.config.vessel import Vessel


class Rig(Section):
    """Every section is optional."""

    name: Name = "tank"
    """The MQTT topic level: letters, digits, - and _."""
    model: Model = Model()
    ship: Ship = Ship()
    instruments: Annotated[dict[Name, Instrument], Field(max_length=16)] = Field(
        default_factory=dict
    )
    acquisition: Acquisition = Acquisition()
    simulation: SimulatedTow = SimulatedTow()
    vessel: Vessel | None = None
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
        return self

    @property
    def channels(self) -> list[str]:
        return [name for each in self.instruments.values() for name in each.outputs]

    @property
    def all_actuators(self) -> dict[str, Actuator]:
        """`actuators`, and a simulated one for whatever the vessel needs and they lack."""
        needed = [self.vessel.engine.actuator] if self.vessel and self.vessel.propeller else []
        return {name: Actuator() for name in needed} | self.actuators

    @property
    def has_loop(self) -> bool:
        return self.vessel is not None or bool(self.actuators)
