"""Other people's tanks: one seed draws a model, a carriage, a dynamometer and a tow.

It shares no code with the product's simulated tank, so that neither can hide the other's error.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from towtank import Run

SHAPES = {
    "straight": lambda x: x,
    "cosine": lambda x: (1 - np.cos(np.pi * x)) / 2,
    "s_curve": lambda x: x**3 * (10 - 15 * x + 6 * x * x),
}
RATES = (10, 20, 25, 50, 100, 200, 500, 1000)


@dataclass(frozen=True)
class Rig:
    """Every fault is off by default. Forces are in N, speeds in m/s and times in s."""

    b: float = 8.0
    c: float = 0.0
    mass: float = 300.0
    legs: tuple = ((10.0, 0.6, 30.0),)
    """For each plateau: how long the ramp up to it takes, its speed, and how long it is held."""
    braking: float = 10.0
    shape: str = "straight"
    rests: tuple = (10.0, 10.0)
    rate: float = 50.0
    sign: int = 1
    offset: float = 0.0
    drift: float = 0.0
    """N/s."""
    noise: float = 0.0
    """The rms of a one-second mean of the force's white noise."""
    vibration: float = 0.0
    """The rms of the rails' rumble, above 2 Hz."""
    quiet_rest: float = 1.0
    """The share of noise and vibration that is left when the carriage stands."""
    ringing: tuple | None = None
    """Hz, and the damping ratio."""
    lag: float = 0.0
    """Of the force behind the speed."""
    speed_noise: float = 0.0
    speed_step: float = 0.0
    spikes: float = 0.0
    """Each second."""
    stutter: bool = False
    """The speed is wrong for 0.4 s as the carriage moves off, and as it stops."""
    waves: tuple | None = None
    """The force's amplitude, Hz, and when they reach the model."""
    hump: float = 0.0
    """Extra drag around 70 % of the top speed, as a share of the law's there."""
    back: float = 0.0
    """The speed of the return trip, on which the drag is 30 % higher."""
    seed: int = 0

    @property
    def top_speed(self):
        return max((speed for _, speed, _ in self.legs), key=abs)

    @property
    def ramp_end(self):
        return self.rests[0] + self.legs[0][0]

    @property
    def stop(self):
        return self.rests[0] + sum(ramp + hold for ramp, _, hold in self.legs) + self.braking

    def resistance(self, speed):
        law = self.b * speed * np.abs(speed) + self.c * speed
        hump = 1 + self.hump * np.exp(-(((speed / self.top_speed - 0.7) / 0.15) ** 2))
        return law * np.where(speed * self.top_speed < 0, 1.3, hump)

    def _corners(self):
        steps = [(self.rests[0], 0.0)]
        for ramp, speed, hold in self.legs:
            steps += [(ramp, speed), (hold, speed)]
        steps += [(self.braking, 0.0), (self.rests[1], 0.0)]
        if self.back:
            back = -np.sign(self.top_speed) * self.back
            steps += [(self.braking, back), (20.0, back), (self.braking, 0.0), (8.0, 0.0)]
        spans, speeds = np.transpose(steps)
        return np.cumsum(spans), speeds

    def speed(self, time):
        corners, speeds = self._corners()
        total = np.zeros(len(time))
        for start, span, gain in zip(corners, np.diff(corners), np.diff(speeds), strict=False):
            if gain:
                total += gain * SHAPES[self.shape](np.clip((time - start) / span, 0, 1))
        return total

    def _force(self, time):
        step = 1 / 200
        fine = np.arange(-1, time[-1] + 1, step)
        speed = self.speed(fine)
        force = self.resistance(speed) + self.mass * np.gradient(speed, step)
        if self.ringing:
            omega, damping = 2 * np.pi * self.ringing[0], self.ringing[1]
            spring = signal.bilinear([omega**2], [1, 2 * damping * omega, omega**2], 1 / step)
            force = signal.lfilter(*spring, force)
        # A slow logger averages over its period, or a step in the force would be lost in time.
        impulse, half = (np.cumsum(force) - force / 2) * step, 0.5 / self.rate
        late, early = (np.interp(time - self.lag + side, fine, impulse) for side in (half, -half))
        return (late - early) * self.rate

    def run(self):
        random = np.random.default_rng((self.seed, 1))
        time = np.arange(round(self._corners()[0][-1] * self.rate) + 1) / self.rate
        speed, force, top = self.speed(time), self._force(time), abs(self.top_speed)

        band = (2.0, min(40.0, 0.45 * self.rate))
        rumble = signal.sosfilt(
            signal.butter(4, band, "bandpass", fs=self.rate, output="sos"),
            random.standard_normal(len(time)),
        )
        noise = self.vibration * rumble / rumble.std()
        noise += self.noise * np.sqrt(self.rate) * random.standard_normal(len(time))
        under_way = np.minimum(1, np.abs(speed) / (0.05 * top))
        force += noise * (self.quiet_rest + (1 - self.quiet_rest) * under_way)
        if self.waves:
            height, frequency, arrival = self.waves
            # The model meets head waves more often as it gathers speed.
            phase = 2 * np.pi * frequency * np.cumsum(1 + 0.3 * speed / top) / self.rate
            grown = SHAPES["cosine"](np.clip((time - arrival) / 4, 0, 1))
            force += height * grown * np.sin(phase + random.uniform(0, 2 * np.pi))

        read = speed + self.speed_noise * random.standard_normal(len(time))
        spiked = random.random(len(time)) < min(self.spikes / self.rate, 0.02)
        read += spiked * top * random.uniform(-1, 1, len(time))
        for start in (self.rests[0], self.stop - 0.4) if self.stutter else ():
            wrong = (time > start) & (time < start + 0.4)
            read += wrong * self.top_speed * random.uniform(0, 0.3, len(time))
        if self.speed_step:
            read = np.round(read / self.speed_step) * self.speed_step
        force = self.sign * force + self.offset + self.drift * time
        return Run(time, force, read, f"rig {self.seed}")


def draw(seed, hump=False):
    """A rig that obeys the law, unless it has a `hump`."""
    random = np.random.default_rng((seed, 0))

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(chance, value, otherwise=0.0):
        return value if random.random() < chance else otherwise

    length = random.uniform(1, 7)
    mass = float(np.clip(5 * length**3.55 * between(0.6, 1.6), 5, 5000))
    top = random.uniform(0.03, 0.5) * np.sqrt(9.81 * length)
    area = 2.6 * np.sqrt(mass / 1000 * length)
    drag = 500 * area * top**2 * between(0.004, 0.012)
    linear = random.uniform(-0.05, 0.3)
    ramp = max(between(2, 40), top / 1.5)
    way = sometimes(0.15, -1, 1)
    levels = sometimes(0.25, [*np.sort(random.uniform(0.45, 0.85, random.integers(1, 3))), 1], [1])
    legs = tuple(
        (ramp if k == 0 else max(2, ramp / 2), way * top * level, between(10, 80))
        for k, level in enumerate(levels)
    )
    before, after = (
        sometimes(0.1, 0.0, sometimes(0.25, between(0.5, 3), between(5, 30))) for _ in range(2)
    )
    back = sometimes(0.2, top * random.uniform(0.3, 0.8))
    rig = Rig(
        b=(1 - linear) * drag / top**2,
        c=linear * drag / top,
        mass=mass,
        legs=legs,
        braking=float(np.clip(ramp * between(0.6, 1.2), max(2, top / 1.5), 40)),
        shape=str(random.choice(list(SHAPES))),
        rests=(before, max(after, 2.0) if back else after),
        rate=float(random.choice(RATES)),
        sign=sometimes(0.4, -1, 1),
        offset=sometimes(0.8 if before else 0.3, drag * random.normal(0, 0.5)),
        noise=drag * between(0.001, 0.012),
        vibration=drag * sometimes(0.8, between(0.03, 1)),
        quiet_rest=sometimes(0.6, between(0.05, 0.5), 1.0),
        ringing=sometimes(0.75, (between(0.6, 8), between(0.03, 0.2)), None),
        lag=sometimes(0.6, random.uniform(-0.1, 0.1)),
        speed_noise=top * sometimes(0.8, between(0.0002, 0.005)),
        speed_step=top * sometimes(0.35, between(0.001, 0.02)),
        spikes=sometimes(0.35, between(0.1, 2)),
        stutter=sometimes(0.15, True, False),
        hump=random.uniform(0.25, 0.6) if hump else 0.0,
        back=back,
        seed=seed,
    )
    arrival = sometimes(0.25, -4.0, random.uniform(before, rig.ramp_end))
    return replace(
        rig,
        drift=sometimes(0.35, drag * random.uniform(-0.06, 0.06) / rig.stop),
        waves=sometimes(0.2, (drag * between(0.1, 2), between(0.5, 1.5), arrival), None),
    )


def in_a_row(*runs):
    """One log of several runs, each taking up where the last one ended."""
    starts = np.cumsum([0, *(run.time[-1] - run.time[0] + 1 / run.rate for run in runs)])
    return Run(
        np.concatenate([r.time - r.time[0] + at for r, at in zip(runs, starts, strict=False)]),
        np.concatenate([run.force for run in runs]),
        np.concatenate([run.speed for run in runs]),
        "day",
    )


def until(run, time):
    kept = run.time <= time
    return replace(run, time=run.time[kept], force=run.force[kept], speed=run.speed[kept])
