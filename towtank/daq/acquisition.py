"""All of a rig's instruments: bytes in, one table of samples out."""

import math
from functools import reduce

import numpy as np

from towtank.common.arrays import Block
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.daq.align import Aligner, Track
from towtank.daq.speed import SpeedSource
from towtank.daq.stream import Stream

_CADENCE = 0.05  # s between blocks; numpy's cost is by the call, not by the sample


class Acquisition:
    """The same bytes at the same arrival times always give the same samples.

    A block has `time`, `force`, `speed`, every channel, `overload` (0 or 1) and `speed_clean`.
    The times are those of the instrument that gives the towing force. What is missing is NaN.
    """

    def __init__(self, rig: Rig, pace: float = 1.0) -> None:
        self.streams = {name: Stream(each, pace) for name, each in rig.instruments.items()}
        self.terms = signed_terms(rig.acquisition.force)
        owners = {c: name for name, each in rig.instruments.items() for c in each.outputs}
        self.has_force = set(self.terms) <= set(owners)
        lead = owners.get(next(iter(self.terms)), next(iter(rig.instruments)))
        self.rate = rig.instruments[lead].rate
        self.channels = [name for name in owners if name != "speed"]
        self._tracks = {
            name: Track([*(c for c in each.outputs if c != "speed"), "overload"], each.rate)
            for name, each in rig.instruments.items()
            if name == lead or each.outputs != ["speed"]
        }
        others = [track for name, track in self._tracks.items() if name != lead]
        self._speed_owner = owners.get("speed")
        self.speed: SpeedSource | None = None
        if self._speed_owner is not None:
            carriage = rig.instruments[self._speed_owner]
            self.speed = SpeedSource(carriage)
            self._speed_track = Track(["speed", "speed_clean"], carriage.rate)
            others.append(self._speed_track)
        self._aligner = Aligner(self._tracks[lead], others, pace)
        self._due = -math.inf

    def opened(self, name: str, time: float) -> None:
        self.streams[name].opened(time)
        if self.speed and name == self._speed_owner:
            self.speed.restart()

    def feed(self, name: str, arrival: float, data: bytes) -> Block | None:
        self._add(name, self.streams[name].feed(arrival, data))
        if arrival < self._due:
            return None
        self._due = arrival + _CADENCE
        return self._take(final=False)

    def finish(self) -> Block | None:
        for name, stream in self.streams.items():
            self._add(name, stream.finish())
        return self._take(final=True)

    def _add(self, name: str, block: Block | None) -> None:
        if block is None:
            return
        if name in self._tracks:
            self._tracks[name].add(block)
        if self.speed and name == self._speed_owner:
            self.speed.add(block)

    def _take(self, *, final: bool) -> Block | None:
        if self.speed:
            self._speed_track.add(self.speed.take(final=final))
        block = self._aligner.take(final=final)
        if block is None:
            return None
        missing = np.full(len(block["time"]), np.nan)
        force = missing
        if self.has_force:
            force = reduce(np.add, (sign * block[name] for name, sign in self.terms.items()))
        return {
            "time": block["time"],
            "force": force,
            "speed": block.get("speed", missing),
            **{name: block[name] for name in self.channels},
            "overload": block["overload"],
            "speed_clean": block.get("speed_clean", missing),
        }
