"""The seam between the driver and each kind of move."""

from typing import NamedTuple, Protocol

from towtank.loop.carriage.profile import Profile


class Span(NamedTuple):
    """Where the carriage may be, in m."""

    low: float
    high: float


class Motion(Protocol):
    braking: float
    """m/s² at which the driver stops the carriage when the motion is over."""

    def steer(self, profile: Profile, place: Span) -> bool:
        """Move the profile on by one tick, or return False if it is time to brake.

        MotionError gives the move up.
        """


class MotionError(Exception):
    """Its text follows "It was cut short: "."""
