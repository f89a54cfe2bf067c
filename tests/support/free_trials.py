"""The figures of docs/free-running.md: `PYTHONPATH=tests python -m support.free_trials`."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from support import DATA
from support.captive import LIMITS, TICK, Captive, fly, measure
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.loop.carriage.free import margin
from towtank.loop.carriage.free.plan import free_for
from towtank.loop.carriage.free.run import FreeRun

DRILLSHIP = Captive()
FERRY = Captive(25.5, 4.6, hump_speed=0.6, damping=0.08, noise=0.066, shaking=0.0, rate=500.0)


def trial(rig, tow, thrust, hold, mass_error=0.0, seed=0, limits=LIMITS):
    """A tow at a speed, and then a free run."""
    order = free_for(Row(thrust=thrust, hold=hold), measure(rig, tow, mass_error, seed), limits)
    return fly(rig, order, seed + 1000, limits)


def with_real_noise(data, number, seed):
    """The drillship's own force on a plateau, less its mean, from a place that `seed` picks."""
    path = data / "tank" / "drillship" / f"run{number}.csv"
    time, force, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    plateau = force[(time > 40) & (time < 160)]
    return Captive(noise=0.0, shaking=0.0, recorded=np.roll(plateau - plateau.mean(), -550 * seed))


def draw(seed):
    """A rig, the speed of its tow, the thrust, the hold and the error of the mass."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    mass, speed, own_time = between(10, 1000), random.uniform(0.5, 1.5), between(6, 40)
    thrust = mass * speed / own_time
    # A tow's rounded corners leave a ringing of 2 or 4 Hz still, so those are the hardest.
    ringing = random.choice([between(1, 10), between(1, 2), 2.0, 4.0], p=[0.5, 0.3, 0.1, 0.1])
    rig = Captive(
        mass=mass,
        b=thrust / speed**2,
        hump=random.uniform(0.2, 0.6),
        hump_speed=speed * random.uniform(0.5, 0.85),
        ringing=float(ringing),
        damping=between(0.01, 0.1),
        noise=thrust * between(0.002, 0.012),
        shaking=thrust * between(0.02, 1),
        lag=random.uniform(0, 0.3),
        servo=(between(1, 4), random.uniform(0.5, 1)) if random.random() < 0.4 else None,
        gain=random.uniform(0.98, 1.02),
        force_lag=random.uniform(0, 0.06),
        rate=float(random.choice([50, 100, 200, 500, 1000])),
        late=random.uniform(0.01, 0.2),
        sign=int(random.choice([-1, 1])),
    )
    tow, hold = speed * random.uniform(0.6, 1.1), min(2.5 * own_time, 50)
    return rig, tow, thrust, hold, float(random.choice([-0.05, 0.05]))


def onset(is_stable):
    """The least delay in s for which it is not."""
    low, high = 0.0, 0.05
    while is_stable(high):
        low, high = high, 1.15 * high
        if high > 100:
            return np.inf
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return low


def unstable_delays(rig, order, speed):
    """By the linear model at a steady speed: as measured, and beyond what was measured."""
    slope = (rig.resistance(speed + 1e-4) - rig.resistance(speed - 1e-4)) / 2e-4
    damping = rig.damping + slope / (4 * np.pi * rig.ringing * rig.mass)  # the water's too
    missed = rig.dead_time + rig.force_lag - order.plant.dead_time - order.plant.force_lag
    truth = margin.Truth(rig.mass, slope, rig.ringing, damping, missed - TICK / 2)
    loop = order.plant, speed, order.filter_lag
    return (
        onset(lambda delay: margin.is_stable(*loop, delay, truth)),
        onset(
            lambda more: margin.is_stable(
                *loop, order.plant.delay, truth._replace(lateness=truth.lateness + more)
            )
        ),
    )


def swing_growth(rig, order):
    """With no guard: the speed's swing in the last quarter of a run, over that in the second."""
    with patch.object(FreeRun, "_check", lambda *_: None):
        quarters = np.array_split(np.diff(fly(rig, order).commands), 4)
    return quarters[3].std() / quarters[1].std()


def _errors(name, rigs, tow, thrust, hold, limits=LIMITS):
    errors = [
        trial(rig, tow, thrust, hold, 0.05 * (-1) ** seed, seed, limits).errors(rig, thrust)
        for seed, rig in enumerate(rigs)
    ]
    print(name, "median", np.median(errors, axis=0).round(4), "worst", np.max(errors, 0).round(4))


def main():
    _errors("drillship, 2 N", [DRILLSHIP] * 20, 0.6, 2.0, 60)
    _errors("drillship, 6 N", [replace(DRILLSHIP, hump_speed=0.7)] * 20, 0.6, 6.0, 40)
    for number in ("022", "031") if DATA.is_dir() else ():
        _errors(
            f"run {number}", [with_real_noise(DATA, number, k) for k in range(20)], 0.6, 2.0, 60
        )
    _errors("ferry", [FERRY] * 20, 0.88, 3.5, 20)
    _errors("ferry, max_jerk 10", [FERRY] * 20, 0.88, 3.5, 20, replace(LIMITS, jerk=10.0))
    found, refused, spoilt = [], 0, 0
    for seed in range(200):
        rig, tow, thrust, hold, mass_error = draw(seed)
        try:
            flight = trial(rig, tow, thrust, hold, mass_error, seed)
        except InputError:
            refused += 1
            continue
        spoilt += flight.spoilt is not None
        found += [] if flight.spoilt else [flight.errors(rig, thrust)]
    print("drawn: median", np.median(found, axis=0).round(4), "worst", np.max(found, 0).round(4))
    print("  within 2 %", np.sum(np.less(found, 0.02), 0), "refused", refused, "spoilt", spoilt)
    for name, rig, tow, thrust in (("drillship", DRILLSHIP, 0.6, 2.0), ("ferry", FERRY, 0.88, 3.5)):
        order = free_for(Row(thrust=thrust, hold=60), measure(rig, tow, 0.05), LIMITS)
        speeds = np.linspace(0.3, 1, 30) * order.speed
        speeds = speeds[np.gradient(rig.resistance(speeds)) > 0]
        delays = np.min([unstable_delays(rig, order, speed) for speed in speeds], axis=0)
        allowed = margin.longest_delay(replace(order.plant, return_time=2.0), order.speed)
        print(name, "delay", order.plant.delay, "refused over", allowed, "unstable", delays)


if __name__ == "__main__":
    main()
