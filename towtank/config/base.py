"""What every section of a rig shares."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false.")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Name = Annotated[str, Field(pattern=r"^\w[\w-]*$", max_length=64, coerce_numbers_to_str=True)]
"""Safe as an MQTT topic level and as part of a file's name."""
Signal = Annotated[
    str,
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
    Field(pattern=r"^[a-z][a-z0-9_]*$", max_length=64),
]
"""The name of a channel, an actuator or a loop signal."""


class FaultAt(ValueError):
    """A fault that a section finds, and the keys below it that are to blame."""

    def __init__(self, keys: str, message: str) -> None:
        super().__init__(message)
        self.keys = tuple(keys.split("."))
