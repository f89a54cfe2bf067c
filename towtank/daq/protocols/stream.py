"""`stream`: the unfiltered samples that another service shares over MQTT, a message at a time."""

import math

import numpy as np
import orjson

from towtank.common.arrays import Block, rows
from towtank.config.instruments import Instrument
from towtank.daq.protocols.base import Decoder, Frames

TOPIC = "stream"
_MAX_VALUES = 20_000  # in a message, which keeps it under the 1 MB that brokers take
_MAX_BYTES = 1_000_000


def pieces(block: Block) -> list[Block]:
    """Each small enough for one message, since a broker hangs up on one that is too long."""
    count, size = len(block["time"]), _MAX_VALUES // len(block)
    if count <= size:
        return [block]
    return [rows(block, slice(start, start + size)) for start in range(0, count, size)]


class StreamDecoder(Decoder):
    """`fx` is the sender's towing force, so that its sum of channels need not be repeated."""

    KEPT = {"_run": bytes, "_last": float}

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._names = ["force" if name == "fx" else name for name in instrument.channels]
        self._clock = self._names.index("time")
        self._run = b""
        self._last = -math.inf

    def feed(self, data: bytes) -> Frames:
        try:
            message = orjson.loads(data if len(data) <= _MAX_BYTES else b"")
            run, samples = orjson.dumps(message["run"]), dict(message["samples"])
            # Interpolated to the force's times, a spike is too wide to be found again.
            if "speed_clean" in samples:
                samples["speed"] = samples["speed_clean"]
            if lacking := [name for name in self._names if name not in samples]:
                self.problem = f"the sender has no `{lacking[0]}`"
                return self._frames([None])
            table = np.array([samples[name] for name in (*self._names, "overload")], float)
            table = table.reshape(self.width + 1, table.shape[1]).T
        except (KeyError, TypeError, ValueError, IndexError):
            self.problem = "a message is not a block of samples"
            return self._frames([None])
        if run != self._run:
            self._run, self._last = run, -math.inf
        # What the sender lacks is left out, and so is counted as lost by the step in time.
        whole = np.isfinite(table).all(axis=1)
        if len(table) and not whole.any():
            self.problem = "the sender's own instruments are silent"
        table = table[whole & (table[:, self._clock] > self._last)]
        if len(table):
            self._last = float(table[-1, self._clock])
        overload = table[:, -1:] > 0
        rails = overload.repeat(self.width, axis=1) if overload.any() else None
        return Frames(table[:, :-1], rails=rails)
