"""A value travels with its quality, so that nothing takes a bad one for good."""

from enum import StrEnum
from typing import NamedTuple


class Quality(StrEnum):
    GOOD = "good"
    STALE = "stale"
    """Nothing newer has come for too long."""
    OVERLOADED = "overloaded"
    """Saturated, or beyond the transducer's capacity. The value is as read."""
    SPIKE = "spike"
    """Too far from the samples before it. The value is the last good one."""


class Reading(NamedTuple):
    value: float
    arrival: float
    quality: Quality
