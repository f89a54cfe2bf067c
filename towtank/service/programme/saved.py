"""What outlives a run: the programme's progress, and where the carriage was left."""

import hashlib
import math
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.loop.carriage.motion import Span
from towtank.service.programme.rows import Entry


class Progress(BaseModel):
    format: Literal[1] = 1
    rows: list[Entry]
    model: dict[str, Any]
    """The rig's, to tell whether the hull is still the same."""
    measured: dict[str, Any] | None = None
    ship: str | None = None
    """A digest, to tell whether its `ship` rows still stand for the rig's ship."""

    @property
    def is_over(self) -> bool:
        return all(each.status == "done" for each in self.rows)


class Position(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    format: Literal[1] = 1
    low: float
    high: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ValueError("`low` is above `high`")
        return self


def model_of(rig: Rig) -> dict[str, Any]:
    """Without its water, whose temperature changes through a day."""
    return rig.model.model_dump(mode="json", exclude={"water"}, exclude_defaults=True)


def ship_of(rig: Rig, controller: bytes | None) -> str:
    """`controller` is the content of `governor.file`. Where files lie does not count."""
    stated = rig.model_dump_json(
        include={"ship", "vessel", "route", "autopilot", "governor"},
        exclude={"governor": {"file"}, "vessel": {"hull"}},
        exclude_defaults=True,
    )
    return hashlib.sha256(stated.encode() + (controller or b"")).hexdigest()[:16]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def progress_from(data: bytes | None, path: Path) -> Progress | None:
    try:
        return None if data is None else Progress.model_validate_json(data)
    except ValidationError:
        raise InputError(
            f"{path}: it is damaged, or from a later towtank, so it is not known which rows are "
            "done. --afresh tows them all."
        ) from None


def place_to(place: Span) -> bytes:
    low, high = math.floor(place.low * 1e3) / 1e3, math.ceil(place.high * 1e3) / 1e3
    return Position(low=low, high=high).model_dump_json().encode()


def place_from(data: bytes | None, path: Path) -> Span:
    try:
        found = Position(low=0, high=0) if data is None else Position.model_validate_json(data)
    except ValidationError:
        raise InputError(
            f"{path}: it is damaged, so the carriage's position is not known. Bring the carriage "
            "to position 0 by hand, and delete that file."
        ) from None
    return Span(found.low, found.high)
