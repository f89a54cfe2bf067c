"""Instruments that send a run, and the readers that bring their bytes. They know what they sent.

They share no code with the product's simulated devices.
"""

from random import Random

import numpy as np

from rehearsal.clock import Process
from towtank.daq.port import PortEvent

FULL_SCALE = {"fx": 100.0, "speed": 2.0}
KINDS = {
    "counter": {"one": ("lines", "host", ["count", "fx", "speed"])},
    "own clock": {"one": ("lines", "device", ["time", "fx", "speed"])},
    "bare": {"one": ("lines", "host", ["fx", "speed"])},
    "dataq": {"one": ("dataq", "host", ["fx", "fy", "speed"])},
    "two": {
        "one": ("lines", "host", ["count", "fx"]),
        "two": ("lines", "host", ["count", "speed"]),
    },
}


def rig_section(kind, rate):
    found = {}
    for name, (protocol, clock, channels) in KINDS[kind].items():
        each = {"port": name, "protocol": protocol, "clock": clock, "channels": channels}
        each |= {"rate": rate} | ({"capacity": {"fx": 95}} if "fx" in channels else {})
        scale = {channel: full / 10 for channel, full in FULL_SCALE.items()}
        found[name] = each | ({"scale": scale} if protocol == "dataq" else {})
    return found


class Instrument:
    """A read ends anywhere, also in mid-frame. Each kind gives the `values` of its samples."""

    def __init__(self, name, protocol, channels, rate, clock, random, deliver, burst):
        self.name, self.protocol, self.channels = name, protocol, channels
        self._clock, self._random, self._deliver = clock, random, deliver
        self.rate, self._burst = rate, burst
        self.reader = Process(clock, Random(0))
        self.made = self._booted = 0
        self.sent = 0
        """Samples up to the last that reached the host whole."""
        self.missed = 0
        """Those among them that did not."""
        self.exact = bool({"count", "time"} & set(self.channels))
        """Whether the host can know that number."""
        self._pending, self._plugged, self._skipped = [], True, 0
        self._origin = None

    def start(self):
        self._deliver(PortEvent(self.name, "opened", self._clock.now - 0.2))
        self._origin = self._clock.now
        self.reader.every(self._burst, self.read)

    def unplug(self, seconds, reboot=False):
        if not self._plugged:
            return
        self._plugged = False
        self._deliver(PortEvent(self.name, "failed", self._clock.now, cause="it is unplugged"))

        def plug():
            self._make()
            self._skipped += len(self._pending)
            self._plugged, self._pending = True, []
            if reboot:
                self._booted, self.exact = self.made, False
            self._deliver(PortEvent(self.name, "opened", self._clock.now))

        self.reader.at(self._clock.now + seconds, plug)

    def _make(self):
        due = int((self._clock.now - self._origin) * self.rate)
        self._pending += [self._frame(k) for k in range(self.made, due)]
        self.made = max(self.made, due)

    def _frame(self, k):
        values, own = self.values(k), k - self._booted
        if self.protocol == "dataq":
            counts = [values[each] / FULL_SCALE.get(each, 1) * 32768 for each in self.channels]
            return np.clip(np.round(counts), -32768, 32767).astype("<i2").tobytes()
        values |= {"count": own, "time": own / self.rate}
        return b",".join(b"%.7g" % values[each] for each in self.channels) + b"\n"

    def read(self):
        self._make()
        if not (self._plugged and self._pending):
            return
        frames, self._pending, data = self._pending, [], b""
        if self._random.random() < 0.3:
            last = frames.pop()
            cut = self._random.randrange(len(last))
            self._pending, data = [last[cut:]], last[:cut]
        if frames:
            self.sent = self.made - len(self._pending)
            self.missed, self._skipped = self.missed + self._skipped, 0
        if data := b"".join(frames) + data:
            self._deliver(PortEvent(self.name, "data", self._clock.now, data))


class Player(Instrument):
    """Sends a run, whose last row repeats for ever."""

    def __init__(self, name, kind, run, *more):
        protocol, _, channels = KINDS[kind][name]
        super().__init__(name, protocol, channels, round(run.rate), *more)
        self._run = run

    def values(self, k):
        row = min(k, len(self._run.time) - 1)
        return {"fx": self._run.force[row], "speed": self._run.speed[row], "fy": 0.0}
