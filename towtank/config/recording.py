"""How a run is recorded."""

from towtank.config.base import Positive, Section


class Recordings(Section):
    roll_over: Positive | None = 500.0
    """MB, beyond which a live run goes on in a new file, between tows. Null keeps one file."""
