"""The motion of a free run.

A model of the free hull is driven by the thrust, and held back by the tow's law and by the
residual that the gauge shows. The law says what to expect, and drops out as the filter settles.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from towtank.common.arrays import Floats
from towtank.dsp.lag import lag_share
from towtank.loop.carriage.free.margin import SMOOTHING
from towtank.loop.carriage.free.observer import Observer
from towtank.loop.carriage.free.plant import Plant
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import MotionError, Span
from towtank.loop.carriage.profile import Profile

SPOILT = 0.06
"""The departure from the free hull that ends a run, as a share of its speed."""
TOO_FAR, TOO_FAST = "Shorten its `hold`", "the hull would go faster than `carriage.max_speed`"
"""How the reason ends when a row asks more than the tank can give."""
_STALE = 0.5  # s without samples, beyond their usual delay
_GAP = 0.3  # s of force that may be bridged
_SATURATED = 1.0  # s
_SWING = 3.0  # times the greatest thrust and the tow's swing
_LAST = 1.0  # s whose mean is the final speed
_TREND = 4.0  # s, at the least, over which it is seen whether the speed still changes
_SETTLED = 0.02  # of the speed, that is still to come


class Free(NamedTuple):
    """The order for a free run."""

    plant: Plant
    thrust: float | None
    """N. None is for a `Thrust` of the driver's own."""
    hold: float
    braking: float
    speed: float
    """m/s that it is expected to reach, which the filter and the tolerances are made for."""
    filter_lag: float
    zero: float = 0.0
    """What the dynamometer reads at rest."""


Thrust = Callable[["FreeRun"], float]
"""N at model scale. It is asked once at each tick."""


class FreeRun:
    def __init__(
        self, order: Free, limits: Limits, step: float, start: float, thrust: Thrust | None = None
    ) -> None:
        """`start` is the time of its first tick, on the samples' clock."""
        self._order, self._plant, self._limits, self._step = order, order.plant, limits, step
        self._thrust = thrust or (lambda _: order.thrust or 0.0)
        self._observer = Observer(order.plant, order.filter_lag, order.zero, step)
        self.braking = order.braking
        self.time = 0.0
        """s since the first command."""
        self.speed = 0.0
        """m/s, of the free hull."""
        self.thrust = 0.0
        self._began = start
        self._carriage = 0.0  # the speed that the commands so far lead to
        self._head_start = 0.0  # m/s, by which the free hull is behind at first
        self._given = self._dragged = self._resisted = self._unexplained = 0.0  # N s
        self._saturated = self._greatest_thrust = self._top = self._departure = 0.0
        self._distance = 0.0
        self._speeds: deque[tuple[float, float, int]] = deque()  # a block's time, mean and count
        self._trend: deque[float] = deque(maxlen=round(max(_TREND, order.hold / 4) / step) + 1)

    @property
    def force(self) -> float:
        """N on the gauge, filtered."""
        return self._observer.force

    @property
    def resistance(self) -> float:
        """N, of the real hull at the present speed."""
        return self._plant.resistance(self.speed) + self._observer.residual

    def feed(self, table: Floats) -> None:
        """Rows of time, force as read, and despiked speed. NaN marks what must not be used."""
        if not table.shape[1]:
            return
        self._observer.feed(table[0] - self._began, table[1], self._plant.slope(self.speed))
        times, speeds = table[::2, np.isfinite(table[2])]
        if len(speeds):
            time = float(times.mean())
            self._speeds.append((time, float(speeds.mean()), len(speeds)))
            while self._speeds[0][0] < time - _LAST:
                self._speeds.popleft()

    def steer(self, profile: Profile, place: Span) -> bool:
        if self.time + self._step / 2 >= self._order.hold:
            return False
        self._check(profile, place)
        plant, limits, step = self._plant, self._limits, self._step
        self.thrust = self._thrust(self)
        if not math.isfinite(self.thrust):
            raise MotionError("the thrust is not a number")
        if not self.time:
            self._head_start = _head_start(self.thrust / plant.mass, plant, limits)
        self.time += step
        self._given += self.thrust * step
        self._resisted += plant.resistance(self.speed) * step
        owed = self._observer.impulse(self.time + SMOOTHING) - self._unexplained
        gained = owed * step / (step + SMOOTHING)
        self._unexplained += gained
        momentum = self._given - self._resisted - self._unexplained
        self._resisted += min(momentum, 0.0)  # it does not go astern
        free = max(momentum, 0.0) / plant.mass - self._head_start
        self.speed = max(free, 0.0)
        gaining = (self.thrust - self.resistance) / plant.mass
        push = self.thrust - plant.resistance(self.speed) - owed / (step + SMOOTHING)
        wanted = max(free + plant.lag * push / plant.mass, 0.0) / plant.gain
        # A profile that heads for a target trails it by what it needs to ease off.
        lead = gaining * abs(gaining) / (2 * limits.jerk) - gaining * self._step / 2
        target = min(max(wanted + lead, 0.0), limits.speed)
        profile.toward(target, limits.acceleration, limits.jerk)
        self._expect(profile.speed, step)
        return True

    def _expect(self, command: float, step: float) -> None:
        plant = self._plant
        self._carriage += (plant.gain * command - self._carriage) * step / (step + plant.lag)
        self._dragged += plant.resistance(self._carriage) * step
        self._distance += self._carriage * step
        given = max(self._given - plant.mass * self._head_start, 0.0)
        self._observer.expect(self.time, plant.mass * self._carriage + self._dragged, given)
        self._trend.append(self._carriage)
        self._top = max(self._top, self._carriage)
        self._greatest_thrust = max(self._greatest_thrust, abs(self.thrust))
        behind = abs(self.speed - self._carriage) > SPOILT / 2 * self._scale
        self._saturated = self._saturated + step if behind else 0.0

    @property
    def _scale(self) -> float:
        """m/s, of which errors are a share."""
        return max(self._top, self._order.speed)

    def _check(self, profile: Profile, place: Span) -> None:
        observer, plant, limits = self._observer, self._plant, self._limits
        if self.time - observer.time - plant.delay > _STALE:
            raise MotionError(f"no usable force came for {_STALE:g} s")
        if observer.longest_gap > _GAP:
            raise MotionError(f"{observer.longest_gap:.1f} s of the force are missing")
        if observer.swing > _SWING * (self._greatest_thrust + plant.swing):
            raise MotionError(f"the force swung by {observer.swing:.3g} N rms, and was growing")
        if self.speed > 1.005 * plant.gain * limits.speed:
            raise MotionError(TOO_FAST)
        if self._saturated > _SATURATED:
            raise MotionError(
                "the carriage could not follow the hull within `carriage.max_acceleration` and "
                "`max_jerk`"
            )
        self._departure = max(self._departure, abs(observer.departure))
        if self._departure > SPOILT * self._scale:
            raise MotionError(
                f"the force did not keep to the thrust, which put the speed {self._departure:.2g} "
                "m/s off a free hull's. If the hull or rig has changed, tow at a set speed again"
            )
        if place.high + limits.stopping_distance(profile.speed) + limits.margin > limits.travel:
            raise MotionError(f"the tank ended after {self.time:.1f} s. {TOO_FAR}")

    def result(self) -> dict[str, Any]:
        """For the row's JSON, up to the braking."""
        plant, trend = self._plant, list(self._trend) or [0.0]
        gaining = (
            float(np.polyfit(np.arange(len(trend)), trend, 1)[0]) / self._step if trend[1:] else 0
        )
        settling = plant.mass / plant.slope(max(self.speed, 0.1 * self._scale))
        to_come = gaining * settling * math.exp(-len(trend) * self._step / 2 / settling)
        final = self._carriage
        if self._speeds:
            times, means, counts = np.transpose(self._speeds)
            # The samples are older than the end of the run, so the speed gained since is added.
            age = self.time + plant.dead_time + self._began - np.average(times, weights=counts)
            recent = trend[-1 - min(len(trend) - 1, round(2 * age / self._step)) :]
            older = np.mean(recent[len(recent) // 4 : len(recent) - len(recent) // 4])
            final = float(np.average(means, weights=counts) + self._carriage - older)
        return {
            "final_speed": final,
            "top_speed": max(self._top, final),
            "distance": self._distance,
            "settled": bool(abs(to_come) < _SETTLED * final),
            "departure": self._departure,
        }


def _head_start(acceleration: float, plant: Plant, limits: Limits) -> float:
    """m/s that the carriage loses while its own acceleration builds up to this one.

    To win them back it would have to pull harder than the thrust. So the free hull starts as much
    later as makes the two meet.
    """
    step, gaining, speed, time = 0.002, 0.0, 0.0, 0.0
    while gaining < min(acceleration, 0.9 * limits.acceleration):
        time += step
        commanded = min(limits.jerk * time, limits.acceleration)
        gaining += (commanded - gaining) * lag_share(plant.lag, step)
        speed += gaining * step
    return max(acceleration * time - speed, 0.0)
