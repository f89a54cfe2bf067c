"""A captive hull on a spring, under a carriage with a lag, and the free hull that it should match.

It shares no code with the product's simulated tank, nor with the loop's model.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import signal
from scipy.integrate import solve_ivp

from towtank.config.rig import Rig
from towtank.dsp.spikes import speed_spikes
from towtank.loop.carriage.free.identify import Law, identify
from towtank.loop.carriage.free.run import FreeRun
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import MotionError, Span
from towtank.loop.carriage.profile import Profile

TICK, FINE = 0.01, 0.001
LIMITS = Limits.of(
    Rig.model_validate(
        {
            "name": "lab",
            "actuators": {"carriage": {"source": "mqtt"}},
            "carriage": {"travel": 1000, "max_speed": 3, "max_acceleration": 0.5},
        }
    )
)


@dataclass(frozen=True)
class Captive:
    """The defaults are the drillship's, with a hump and 50 ms of delay.

    Its noise is that of the plateau of run 022, which is the roughest.
    """

    mass: float = 111.0
    b: float = 5.3
    hump: float = 0.4
    hump_speed: float = 0.45
    ringing: float = 1.1
    damping: float = 0.05
    noise: float = 0.06
    """N rms of a one-second mean of the force's white noise."""
    shaking: float = 2.7
    """N rms with which the rails keep the hull ringing."""
    speed_noise: float = 0.0016
    spikes: float = 0.5
    """In the speed, each second."""
    dead_time: float = 0.05
    lag: float = 0.1
    servo: tuple | None = None
    """Hz and damping ratio of a speed loop, ahead of the lag."""
    gain: float = 1.0
    force_lag: float = 0.0
    rate: float = 200.0
    block: float = 0.05
    late: float = 0.05
    sign: int = 1
    zero: float = 0.7
    recorded: np.ndarray | None = None
    """A real force's noise at `rate`, which is added."""

    def resistance(self, speed):
        hump = self.hump * 2.718281828 ** -(((speed / self.hump_speed - 1) / 0.2) ** 2)
        return self.b * speed * abs(speed) * (1 + hump)

    def free(self, thrust, time):
        """The free hull's speed. It starts at time 0."""
        run = solve_ivp(
            lambda _, v: (thrust - self.resistance(v)) / self.mass,
            (0, time[-1] + 1),
            [0.0],
            rtol=1e-8,
            atol=1e-10,
            dense_output=True,
        )
        return run.sol(np.maximum(time, 0))[0]


class Body:
    """The carriage and the hull, a millisecond at a time."""

    def __init__(self, rig, seed=0):
        self.rig, self.random = rig, np.random.default_rng(seed)
        self.speed = self.hull = self.stretch = self.position = 0.0
        self._commands = deque([0.0] * round(rig.dead_time / FINE))
        omega = 2 * np.pi * rig.ringing
        self._spring, self._damper = rig.mass * omega**2, 2 * rig.damping * omega * rig.mass
        # Shaking near the resonance alone, since below it the real noise is the carriage's wander.
        band = signal.butter(
            2, (0.8 * rig.ringing, 1.25 * rig.ringing), "band", fs=1 / FINE, output="sos"
        )
        shake = signal.sosfilt(band, self.random.standard_normal(120_000))
        gauge = signal.bilinear([omega**2], [1, 2 * rig.damping * omega, omega**2], 1 / FINE)
        self._shake = (rig.shaking * shake / signal.lfilter(*gauge, shake).std()).tolist()
        self._count, self._servo, self._rise = 0, 0.0, 0.0

    def step(self, command):
        """Return the force on the gauge."""
        rig = self.rig
        self._commands.append(command)
        demand = self._commands.popleft()
        if rig.servo:
            omega, damping = 2 * np.pi * rig.servo[0], rig.servo[1]
            self._rise += omega * (omega * (demand - self._servo) - 2 * damping * self._rise) * FINE
            demand = self._servo = self._servo + self._rise * FINE
        self.speed += (rig.gain * demand - self.speed) * FINE / (FINE + rig.lag)
        self.position += self.speed * FINE
        self.stretch += (self.speed - self.hull) * FINE
        self._count += 1
        shake = self._shake[self._count % len(self._shake)] * min(1.0, abs(self.speed) / 0.1)
        force = self._spring * self.stretch
        pull = force + self._damper * (self.speed - self.hull) + shake
        self.hull += (pull - rig.resistance(self.hull)) * FINE / rig.mass
        return force


class Tank:
    """The body with its instruments, whose samples come in blocks and late."""

    def __init__(self, rig, seed=0):
        self.rig, self.body = rig, Body(rig, seed)
        self.time, self.speeds, self._forces = 0.0, [], []
        self._taken, self._due, self._despiked = 0, 0.0, speed_spikes()
        self._held = np.empty((2, 0))
        self.ages = []

    def tick(self, command):
        """Return a table of samples, if one arrives."""
        rig, body = self.rig, self.body
        for _ in range(round(TICK / FINE)):
            self._forces.append(body.step(command))
            self.speeds.append(body.speed)
        self.time += TICK
        if self.time < self._due:
            return None
        self._due += rig.block
        count = max(int((self.time - rig.late) * rig.rate), self._taken)
        time, self._taken = np.arange(self._taken, count) / rig.rate, count
        force, speed = (
            np.array([values[max(round(t / FINE) - 1, 0)] for t in (time - lag).tolist()])
            for values, lag in ((self._forces, rig.force_lag), (self.speeds, 0.0))
        )
        noise = body.random.standard_normal((2, len(time)))
        force = rig.sign * force + rig.zero + rig.noise * rig.rate**0.5 * noise[0]
        if rig.recorded is not None:
            force += rig.recorded.take(np.round(time * rig.rate).astype(int), mode="wrap")
        speed += rig.speed_noise * noise[1]
        speed += 0.3 * (body.random.random(len(time)) < rig.spikes / rig.rate)
        speed, held = self._despiked.feed(speed), np.hstack((self._held, (time, force)))
        table, self._held = np.vstack((held[:, : len(speed)], speed)), held[:, len(speed) :]
        if not len(speed):
            return None
        self.ages.append(self.time - table[0, -1] + rig.block / 2)
        return table


def measure(rig, speed, mass_error=0.0, seed=0, ramp=5.0):
    """Tow it, and return the plant. The law is a parabola through the plateau."""
    tank, profile, commands, tables = Tank(rig, seed), Profile(TICK), [], []
    acceleration = min(speed / ramp, LIMITS.acceleration)
    for k in range(round(26 / TICK)):
        target = speed if 2 < k * TICK < 17 else 0.0
        profile.toward(target, acceleration, LIMITS.jerk_for(acceleration))
        commands.append((tank.time + TICK, profile.speed))
        tables.append(tank.tick(profile.speed))
    top = rig.gain * speed
    law = Law(rig.mass * (1 + mass_error), rig.resistance(top) / top**2, 0, top, rig.sign, rig.zero)
    samples = np.hstack([table for table in tables if table is not None])
    return identify(law, np.transpose(commands), samples, float(np.mean(tank.ages)))


@dataclass
class Flight:
    run: FreeRun
    time: np.ndarray
    speed: np.ndarray
    """The carriage's true one."""
    commands: np.ndarray
    spoilt: str | None

    def errors(self, rig, thrust):
        return errors(rig, thrust, self.speed)


def errors(rig, thrust, speed):
    """The worst, as shares of the final speed: from the first command, and from moving off."""
    time = FINE * np.arange(1, len(speed) + 1)
    free = rig.free(thrust, time)
    moves_off = [time[np.argmax(each > 0.01 * free[-1])] for each in (speed, free)]
    later = rig.free(thrust, time - moves_off[0] + moves_off[1])
    return tuple(float(np.abs(speed - each).max() / free[-1]) for each in (free, later))


def fly(rig, order, seed=1, limits=LIMITS, thrust=None, meddle=lambda time, table: table):
    tank, profile, commands, spoilt = Tank(rig, seed), Profile(TICK), [], None
    rest = [tank.tick(0.0) for _ in range(round((3 + rig.late) / TICK))]
    run, before = (
        FreeRun(order._replace(zero=rig.zero), limits, TICK, tank.time, thrust),
        len(tank.speeds),
    )
    run.feed(np.hstack([table for table in rest if table is not None]))
    try:
        while True:
            if not run.steer(profile, Span(tank.body.position, tank.body.position)):
                break
            commands.append(profile.speed)
            table = tank.tick(profile.speed)
            if table is not None and (table := meddle(run.time, table)) is not None:
                run.feed(table)
    except MotionError as error:
        spoilt = str(error)
    speed = np.array(tank.speeds[before:])
    return Flight(run, FINE * np.arange(1, len(speed) + 1), speed, np.array(commands), spoilt)
