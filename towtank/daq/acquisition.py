"""All of a rig's instruments: bytes in, one table of samples out."""

import math
from functools import reduce
from typing import Any

import numpy as np

from towtank.common.arrays import Block
from towtank.common.quality import Reading
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.daq import state as states
from towtank.daq.align import Aligner, Track
from towtank.daq.speed import SpeedSource
from towtank.daq.stream import Samples, Stream

# All that follows pays by the block, not by the sample. So blocks come often only where that makes
# them prompt: where a sample need not wait long for those of the speed or of a slow instrument.
_PROMPT = 0.0125  # s of such a wait, at the most
_QUICK_CADENCE, _CADENCE = 0.007, 0.05  # s between blocks, at the least


class Acquisition:
    """The same bytes at the same arrival times always give the same samples.

    A block has `time`, `force`, `speed`, every channel, `overload` (0 or 1) and `speed_clean`.
    The times are those of the instrument that gives the towing force. What is missing is NaN.
    """

    KEPT = dict.fromkeys(("streams", "_tracks", "speed", "_speed_track", "_aligner"), object)
    KEPT |= {"_due": float}

    def __init__(self, rig: Rig, pace: float = 1.0) -> None:
        self.streams = {name: Stream(each, pace) for name, each in rig.instruments.items()}
        self.terms = signed_terms(rig.acquisition.force)
        owners = {c: name for name, each in rig.instruments.items() for c in each.outputs}
        self.has_force = set(self.terms) <= set(owners)
        lead = owners.get(next(iter(self.terms)), next(iter(rig.instruments)))
        self.rate = rig.instruments[lead].rate
        self.channels = [name for name in owners if name != "speed"]
        self._tracks = {
            name: Track(
                {c: column for column, c in enumerate(each.names) if c != "speed"},
                each.instrument.rate,
            )
            for name, each in self.streams.items()
            if name == lead or each.names != ["speed"]
        }
        others = [track for name, track in self._tracks.items() if name != lead]
        waits = [1 / each.rate for each in rig.instruments.values()]
        self._speed_owner = owners.get("speed")
        self.speed: SpeedSource | None = None
        self._speed_track: Track | None = None
        if self._speed_owner is not None:
            carriage = self.streams[self._speed_owner]
            self.speed = SpeedSource(carriage.instrument, carriage.names)
            self._speed_track = Track({"speed": 0, "speed_clean": 1}, carriage.instrument.rate)
            others.append(self._speed_track)
            waits.append(self.speed.delay)
        self._aligner = Aligner(self._tracks[lead], others, pace)
        self._cadence = _QUICK_CADENCE if max(waits) <= _PROMPT else _CADENCE
        self._pace = pace
        self._due = -math.inf

    def opened(self, name: str, time: float) -> None:
        self.streams[name].opened(time)
        if self.speed and name == self._speed_owner:
            self.speed.restart()

    def feed(self, name: str, arrival: float, data: bytes) -> Block | None:
        if samples := self.streams[name].read(arrival, data):
            self._add(name, samples)
        if arrival < self._due:
            return None
        lately, self._due = self._due - self._pace, arrival + self._cadence
        holding = any(each.holding and each.heard > lately for each in self.streams.values())
        self._take_speed(final=False)
        return self._complete(self._aligner.take(arrival, holding))

    def finish(self) -> Block | None:
        for name, stream in self.streams.items():
            if samples := stream.flush():
                self._add(name, samples)
        self._take_speed(final=True)
        return self._complete(self._aligner.finish())

    def latest(self) -> dict[str, Reading]:
        """The newest value of each channel that has one, and of `speed`. None of them waits."""
        readings: dict[str, Reading] = {}
        for stream in self.streams.values():
            stream.add_readings(readings)
        return readings

    def state(self) -> dict[str, Any]:
        """All that it remembers, as plain JSON data."""
        return states.save(self, self._layout())

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from the `state` of an acquisition of the same rig. ValueError if it is damaged."""
        states.restore(self, self._layout(), state)

    def _layout(self) -> dict[str, list[str]]:
        return {
            name: [each.instrument.protocol, *each.instrument.channels]
            for name, each in self.streams.items()
        }

    def _add(self, name: str, samples: Samples) -> None:
        if name in self._tracks:
            self._tracks[name].add(*samples)
        if self.speed and name == self._speed_owner:
            self.speed.add(samples)

    def _take_speed(self, *, final: bool) -> None:
        if self.speed and self._speed_track:
            self._speed_track.add(*self.speed.take(final=final))

    def _complete(self, block: Block | None) -> Block | None:
        if block is None:
            return None
        if self.has_force:
            force = reduce(np.add, [sign * block[name] for name, sign in self.terms.items()])
        else:
            force = np.full(len(block["time"]), np.nan)
        if self.speed is None:
            block["speed"] = block["speed_clean"] = np.full(len(force), np.nan)
        return {
            "time": block["time"],
            "force": force,
            "speed": block["speed"],
            **{name: block[name] for name in self.channels},
            "overload": block["overload"],
            "speed_clean": block["speed_clean"],
        }
