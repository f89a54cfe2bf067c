"""What one simulated instrument measures, in the device's own units."""

import math

import numpy as np

from towtank.common.arrays import Block, Floats
from towtank.config.calibration import LOADS
from towtank.config.channel_units import to_si
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.daq.calibration import load_matrix, mounting_matrix
from towtank.sim.devices.tank import Noise, Tank, speed_as_read

_LEVER = 0.05  # m from the transducer down to the line of the drag
_NOISE_SHARES = (1.0, 0.3, 0.3, 0.01, _LEVER, 0.01)


class Sensor:
    def __init__(self, rig: Rig, name: str, tank: Tank) -> None:
        self.instrument = instrument = rig.instruments[name]
        self._tank, self._number = tank, list(rig.instruments).index(name)
        self._period = 1 / instrument.rate / (1 + (-1) ** self._number * tank.tow.clock_drift / 1e6)
        self._force, self._sign = next(iter(signed_terms(rig.acquisition.force).items()))
        self._count = 0
        self._origin, self._first = 0.0, 0
        self._noise = Noise(tank.tow, instrument.rate, self._number)
        self._ready: Floats = np.empty((0, len(instrument.channels)))
        if (calibration := instrument.calibration) is not None:
            self._turned = np.linalg.inv(mounting_matrix(calibration))
            self._inverse = np.linalg.pinv(load_matrix(instrument, calibration))

    def reseed(self, time: float) -> None:
        """Begin the seeded readings at this time, however long the device has been on."""
        self._origin, self._first = time, self._count
        self._noise = Noise(self._tank.tow, self.instrument.rate, self._number)

    def forget(self) -> None:
        """What lies ahead has changed."""
        self._ready = self._ready[:0]

    def take(self, until: float) -> Floats:
        """The samples due by then: a row for each, and a column for each channel."""
        end = self._first + math.floor((until - self._origin) / self._period) + 1
        count = max(0, end - self._count)
        if count > len(self._ready):
            last = end + math.ceil(self._tank.foresight * self.instrument.rate)
            self._ready = np.vstack((self._ready, self._make(self._count + len(self._ready), last)))
        taken, self._ready = self._ready[:count], self._ready[count:]
        self._count += count
        return taken

    def _make(self, first: int, end: int) -> Floats:
        counts = np.arange(first, end, dtype=float)
        values = self._raw(self._measure(self._origin + (counts - self._first) * self._period))
        tick = to_si("time", self.instrument.units.get("time", "s")) or 1.0
        values |= {"count": counts, "time": counts / self.instrument.rate / tick}
        return np.transpose([values.get(name, 0 * counts) for name in self.instrument.channels])

    def _measure(self, time: Floats) -> Block:
        tow, true, noise = self._tank.tow, self._tank.at(time), self._noise.take(len(time))
        values = {
            name: share * row
            for name, share, row in zip(LOADS, _NOISE_SHARES, noise[:6], strict=True)
        }
        values["fx"] = 0.3 * noise[1]
        values["fz"] = values["fz"] + 0.4 * tow.b * true["speed"] ** 2
        values["my"] = values["my"] + _LEVER * true["force"]
        zero = tow.zero_offset + tow.zero_drift * (time - self._origin)
        values[self._force] = self._sign * (true["force"] + zero + noise[0])
        speed = speed_as_read(tow, true["speed"] + noise[6])
        return values | {"speed": speed, "position": true["position"]}

    def _raw(self, values: Block) -> Block:
        """Undo the rig's calibration, so that the driver's gives the true loads back."""
        instrument, calibration = self.instrument, self.instrument.calibration
        if calibration is not None:
            values |= zip(LOADS, self._turned @ [values[name] for name in LOADS], strict=True)
        for name, factor in instrument.factors.items():
            if name in values and factor:
                values[name] = values[name] / factor
        if calibration is not None:
            names = LOADS if instrument.bridges[0] in LOADS else instrument.bridges
            values |= zip(names, self._inverse @ [values[name] for name in LOADS], strict=True)
        if instrument.encoder is not None:
            values["encoder"] = np.floor(values["position"] / instrument.encoder.step)
            if instrument.encoder.wrap:
                values["encoder"] %= instrument.encoder.wrap
        return values
