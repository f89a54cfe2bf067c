"""A simulated tow, with the faults of a real rig.

The carriage's jerk at the start comes through as a spike of force.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy  # `scipy.signal` takes most of a second to load, so it waits for its first use

from towtank.common.arrays import Block, Floats
from towtank.config.tank import SimulatedTow
from towtank.daq.files.run import Run
from towtank.sim.devices.hull import GRID, Hull, resistance
from towtank.sim.devices.water import Water

_RING_DOWN = 30.0  # s after the tow
_JERK_TIME = 0.15  # s
_VIBRATION_BAND = (12.0, 60.0)  # Hz
_RAMPS: dict[str, Callable[[Floats], Floats]] = {
    "straight": lambda x: x,
    "cosine": lambda x: np.sin(np.pi / 2 * x) ** 2,
    "s_curve": lambda x: x**3 * (10 + x * (6 * x - 15)),
}
_FLOOR_SHARE = 0.37
"""The white part of the force's noise. With it 4.0 N at 500 Hz leaves 0.17 N after a 3 Hz
low-pass, as Kunicka et al. measured (their table 3). The remainder is vibration."""


def noise_density(tow: SimulatedTow) -> float:
    """Of the force at low frequency, in N² s."""
    return (_FLOOR_SHARE * tow.force_noise) ** 2 / 500


def carriage_speed(tow: SimulatedTow, time: Floats) -> Floats:
    corners, speeds = np.transpose(tow.corners)
    leg = np.clip(corners.searchsorted(time, "right") - 1, 0, len(corners) - 2)
    done = np.clip((time - corners[leg]) / np.maximum(np.diff(corners)[leg], 1e-12), 0, 1)
    planned = speeds[leg] + np.diff(speeds)[leg] * _RAMPS[tow.ramp](done)
    # The drive breaks loose: the carriage leaps ahead of its ramp and falls back to it.
    since = np.maximum(time - tow.rest, 0.0)
    acceleration = speeds[1] / (corners[1] - corners[0]) if speeds[1] else 0.0
    return np.asarray(planned + tow.jerk * acceleration * since * np.exp(-since / _JERK_TIME))


class Tank(Protocol):
    """What simulated instruments read."""

    tow: SimulatedTow
    water: Water
    foresight: float
    """s for which it may be read ahead of time."""

    def at(self, time: Floats) -> Block:
        """The true force, speed and position."""


class SimulatedTank:
    """The true force, speed and position over any number of scripted tows."""

    foresight = 0.5  # since numpy's cost is by the call

    def __init__(self, tow: SimulatedTow) -> None:
        self.tow, self.water = tow, Water(tow, tow.slosh or 0.0)
        self._time = np.arange(round((tow.duration + _RING_DOWN) * GRID)) / GRID
        self._speed = speed = carriage_speed(tow, self._time)
        self._position = (np.cumsum(speed) - speed / 2) / GRID
        self._drag = resistance(tow, speed)
        self._force = Hull(tow).force(self._drag, np.gradient(speed, 1 / GRID))
        self._start, self._travelled = math.inf, 0.0

    def start_tow(self, time: float) -> None:
        """The tow's first rest begins at this time."""
        self._travelled += float(self._position[-1]) if self._start < time else 0.0
        self._start = time
        self.water.stir(time + self._time, self._speed, self._drag)

    def at(self, time: Floats) -> Block:
        since = np.maximum(time - self._start, 0.0)
        force = np.interp(since - self.tow.lag, self._time, self._force, 0.0, 0.0)
        return {
            "force": force + self.water.force(time),
            "speed": np.interp(since, self._time, self._speed),
            "position": self._travelled + np.interp(since, self._time, self._position),
        }


def speed_as_read(tow: SimulatedTow, speed: Floats) -> Floats:
    return np.round(speed / tow.speed_step) * tow.speed_step if tow.speed_step else speed


@lru_cache(maxsize=16)
def _band_pass(low: float, high: float, rate: float) -> Floats:
    return np.asarray(scipy.signal.butter(4, (low, high), "bandpass", fs=rate, output="sos"))


class Noise:
    """Seeded noise on the six loads and the speed, the same however it is split into reads.

    The force's density is the same at any rate, and its rms is `force_noise` at 500 Hz.
    """

    def __init__(self, tow: SimulatedTow, rate: float, number: int) -> None:
        self._tow, self._rate = tow, rate
        self._random = np.random.default_rng((tow.seed, number))
        self._ready: Floats = np.empty((7, 0))
        low, high = _VIBRATION_BAND[0], min(_VIBRATION_BAND[1], 0.45 * rate)
        self._band = None
        if high > low:
            self._band = _band_pass(low, high, rate)
            self._state = np.zeros((len(self._band), 6, 2))
            self._gain = math.sqrt((1 - _FLOOR_SHARE**2) * rate / 2 / (1.026 * (high - low)))

    def take(self, count: int) -> Floats:
        """Rows for fx … mz, all at the force's level, and for the speed."""
        chunks = [self._ready]
        while sum(chunk.shape[1] for chunk in chunks) < count:
            chunks.append(self._make(4096))
        ready = np.concatenate(chunks, axis=1) if chunks[1:] else self._ready
        self._ready = ready[:, count:]
        return ready[:, :count]

    def _make(self, count: int) -> Floats:
        tow, random = self._tow, self._random
        loads = _FLOOR_SHARE * math.sqrt(self._rate / 500) * random.standard_normal((6, count))
        if self._band is not None:
            white = random.standard_normal((6, count))
            vibration, self._state = scipy.signal.sosfilt(self._band, white, zi=self._state)
            loads += self._gain * vibration
        spikes = random.uniform(0.1, 0.5, count) * random.choice((-1, 1), count)
        # A slow log averages its readings, so only a fast signal has spikes.
        spikes *= random.random(count) < (tow.spike_rate / self._rate if self._rate >= 50 else 0)
        speed = tow.speed_noise * random.standard_normal(count) + spikes
        return np.vstack((tow.force_noise * loads, speed))


def simulate_tow(tow: SimulatedTow, rate: float = 500.0) -> Run:
    """What the dynamometer and the carriage read over one tow, both at `rate`."""
    return next(simulate_repeats(tow, [tow.seed], rate))


def simulate_repeats(tow: SimulatedTow, seeds: Iterable[int], rate: float = 500.0) -> Iterator[Run]:
    """The same motion with each seed's noise."""
    tank = SimulatedTank(tow)
    tank.start_tow(0.0)
    time = np.arange(round(tow.duration * rate) + 1) / rate
    true = tank.at(time)
    force = true["force"] + tow.zero_offset + tow.zero_drift * time
    for seed in seeds:
        noise = Noise(tow.model_copy(update={"seed": seed}), rate, 0).take(len(time))
        speed = speed_as_read(tow, true["speed"] + noise[6])
        yield Run(time.copy(), force + noise[0], speed, f"simulated tow {seed}")
