"""The hull that the carriage pulls, its water, and the instruments that read them."""

import math

from rehearsal.instruments import Instrument

CAPACITY = 200.0  # N


class Hull:
    """A move leaves a wave, whose force is `slosh` of the largest resistance, and then decays."""

    def __init__(
        self,
        carriage,
        random,
        mass=40.0,
        b=18.0,
        c=2.0,
        noise=0.01,
        offset=0.7,
        slosh=0.02,
        period=2.3,
        decay=2.0,
    ):
        self._carriage, self._random, self._readings = carriage, random, []
        self.mass, self.b, self.c, self.noise, self._offset = mass, b, c, noise, offset
        self.slosh, self._period, self.decay = slosh, period, decay
        self._wave = self._stirred = 0.0
        self.blows = []
        """From when to when the dynamometer is overloaded."""
        self.speed_gain, self.jump, self.frozen_at = 1.0, 0.0, None
        """Faults of the speed channel, and of the position channel."""

    def resistance(self, speed):
        return self.b * speed * abs(speed) + self.c * speed

    def free_speed(self, thrust, seconds):
        """From rest, in closed form."""
        root = math.sqrt(self.c**2 + 4 * self.b * thrust)
        rising = math.tanh(root * seconds / (2 * self.mass) + math.atanh(self.c / root))
        return (root * rising - self.c) / (2 * self.b)

    def wave(self, time):
        """The amplitude of its force."""
        return self._wave * math.exp((self._stirred - time) / self.decay)

    def reading(self, index):
        if index >= len(self._readings):
            samples = self._carriage.advance().samples[len(self._readings) :]
            self._readings += [self._read(*each) for each in samples]
        return self._readings[min(index, len(self._readings) - 1)]

    def _read(self, time, position, speed, acceleration):
        force, gauss = self.resistance(speed), self._random.gauss
        if abs(speed) > 0.03:
            self._wave = max(self.slosh * abs(force), self._wave if time < self._stirred + 1 else 0)
            self._stirred = time
        else:
            force += self.wave(time) * math.sin(2 * math.pi * (time - self._stirred) / self._period)
        force += self.mass * acceleration + self._offset + gauss(0, self.noise)
        if any(start <= time <= end for start, end in self.blows):
            force = 1.2 * CAPACITY
        position = (
            position + self.jump + gauss(0, 5e-4) if self.frozen_at is None else self.frozen_at
        )
        return force, speed * self.speed_gain + gauss(0, 3e-4), position


class Gauge(Instrument):
    def __init__(self, name, given, hull, first, *more):
        """`first` is the hull's reading that is its own first."""
        super().__init__(name, "lines", given["channels"], given["rate"], *more)
        self._hull, self._first = hull, first

    def values(self, k):
        force, speed, position = self._hull.reading(self._first + k)
        return {"fx": force, "speed": speed, "position": position}


def rig_section(rate, *, position, apart):
    """`apart` puts the force on one instrument, and the rest on another."""
    motion = ["speed", *["position"] * position]
    found = {"one": ["time", "fx", *motion]}
    if apart:
        found = {"one": ["count", "fx"], "two": ["count", *motion]}
    return {
        name: {"port": name, "protocol": "lines", "channels": channels, "rate": rate}
        | {"clock": "device" if "time" in channels else "host"}
        | ({"capacity": {"fx": CAPACITY}} if "fx" in channels else {})
        for name, channels in found.items()
    }
