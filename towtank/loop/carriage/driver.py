"""Commands the carriage at each tick: one move at a time, and never where it could not stop."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from towtank.common.arrays import Floats
from towtank.config.rig import Rig
from towtank.control.states import MOVING, State
from towtank.control.supervisor import Supervisor
from towtank.loop.actuator_link import ActuatorLink
from towtank.loop.carriage.free.run import Free, FreeRun
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Motion, MotionError, Span
from towtank.loop.carriage.motions import Parking, Towing
from towtank.loop.carriage.moves import Park, Tow
from towtank.loop.carriage.profile import Profile
from towtank.loop.carriage.tracker import Dated, Tracker

Move = Tow | Park | Free
Runner = Callable[[Free, Limits, float, float], FreeRun]
_HEARD = 1.0  # s since its speed was last known
_SOURCE = "the carriage"
_IF_RIGHT = "If the reading is right, start the service again"


class Outcome(NamedTuple):
    """How a move ended."""

    number: int
    cut_short: str | None = None
    """Why, to follow "It was cut short: "."""
    guarded: bool = False
    """It braked early, for the end of the travel."""
    result: dict[str, Any] | None = None


class CarriageState(NamedTuple):
    place: Span
    reach: Span
    """Where it may come to rest, if nothing more is heard of it."""
    speed: float
    still: bool
    outcome: Outcome | None
    """Of the latest move that is over."""


class Driver:
    def __init__(self, rig: Rig, link: ActuatorLink, supervisor: Supervisor, pace: float) -> None:
        self._link, self._supervisor, self._step = link, supervisor, 1 / rig.loop.rate
        self.limits = Limits.of(rig)
        self._profile, self._tracker = Profile(self._step), Tracker(rig, self.limits, pace)
        self.motion: Motion | None = None
        """The one that steers. None while it brakes or rests."""
        self._braking, self._jerk = self.limits.acceleration, self.limits.jerk
        self._under_way: Outcome | None = None
        self._outcome: Outcome | None = None
        self._time = 0.0
        supervisor.watch(_SOURCE)

    @property
    def speed(self) -> float:
        """As commanded."""
        return self._profile.speed

    @property
    def is_braking(self) -> bool:
        """After the run: it is heard, and not yet at rest."""
        return bool(self.speed) or (
            bool(self._tracker.odometer.speed) and self._tracker.age < _HEARD
        )

    @property
    def position(self) -> float:
        return sum(self._tracker.place) / 2

    def state(self) -> CarriageState:
        tracker, gaining = self._tracker, self._profile.acceleration * math.copysign(1, self.speed)
        reach = tracker.odometer.reach(self.limits.unseen, gaining)
        return CarriageState(tracker.place, reach, tracker.feedback, tracker.still, self._outcome)

    def locate(self, place: Span) -> None:
        if self._under_way is None:
            self._tracker.odometer.place = place

    def start(self, number: int, move: Move, runner: Runner = FreeRun) -> None:
        """`runner` makes the motion of a free run."""
        if self._supervisor.state is not State.RUNNING:
            self._outcome = Outcome(number, self._supervisor.reason)
        elif self._under_way is not None or not self._tracker.still:
            self._outcome = Outcome(number, "the carriage was not at rest")
        else:
            self.motion = self._motion_for(move, runner)
            self._under_way = Outcome(number)
            self._braking, self._jerk = self.motion.braking, self.limits.jerk

    def _motion_for(self, move: Move, runner: Runner) -> Motion:
        if isinstance(move, Park):
            return Parking(move, self.limits)
        if isinstance(move, Free):
            return runner(move, self.limits, self._step, self._time + self._step)
        return Towing(move, self.limits, self._step)

    def feed(self, samples: Floats) -> None:
        """Rows of time, force and speed, which steer a free run."""
        if isinstance(self.motion, FreeRun):
            self.motion.feed(samples)

    def give_up(self, why: str) -> None:
        """Brake, and let the move's outcome say why."""
        self.motion = None
        if self._under_way is not None and self._under_way.cut_short is None:
            self._under_way = self._under_way._replace(cut_short=why)

    def check(self, time: float, now: float, read: Mapping[str, Dated]) -> None:
        """Before the supervisor's own check. `read` has the instruments' latest good values."""
        tracker, supervisor = self._tracker, self._supervisor
        self._time = time
        self._follow(time, now, read)
        if supervisor.state not in MOVING:
            tracker.forgive()
        elif fault := tracker.fault(time, self.speed):
            supervisor.trip(fault)
        arming = supervisor.state is State.ARMING
        if arming and not tracker.still and tracker.age < _HEARD:
            supervisor.doubt(_SOURCE, ", which is not yet at rest")
        elif arming and (slip := tracker.slip()):
            supervisor.doubt(_SOURCE, f", whose {slip}. {_IF_RIGHT}")
        else:
            supervisor.heard(_SOURCE, now)

    def command(self, now: float) -> float:
        if self._supervisor.state is State.RUNNING:
            self._drive()
        else:
            self._brake(now, self._supervisor.reason)
        if (
            self._under_way
            and self.motion is None
            and not (self.speed or self._profile.acceleration)
        ):
            self._outcome, self._under_way = self._under_way, None
        return self.speed

    def wind_down(self, time: float, now: float) -> None:
        """One tick after the run has ended."""
        self._follow(time, now, {})
        self._brake(now, "the run ended")

    def _follow(self, time: float, now: float, read: Mapping[str, Dated]) -> None:
        feedback = Dated(self._link.position, self._link.dated)
        self._tracker.follow(time, now, self._profile, feedback, read)

    def _brake(self, now: float, why: str) -> None:
        """One tick at its limit. A drive that has let go, or is stuck, must not be urged on."""
        self.give_up(why)
        profile, most = self._profile, self.limits.acceleration
        way = math.copysign(1, profile.speed)
        behind = way * (profile.speed - self._tracker.feedback)
        if (
            self._link.has_lapsed(now)
            or behind > self._tracker.tolerance + 3 * most * self.limits.lag
        ):
            profile.speed = 0.0
        profile.speed = way * max(abs(profile.speed) - most * self._step, 0.0) or 0.0
        profile.acceleration = -way * most * bool(profile.speed)

    def _drive(self) -> None:
        profile, limits = self._profile, self.limits
        if self._under_way is None:
            return
        before = profile.speed, profile.acceleration
        self._steer(self._under_way)
        if self.speed and self._must_brake():
            profile.speed, profile.acceleration = before
            guarded = self._under_way.guarded or self.motion is not None
            self._under_way = self._under_way._replace(guarded=guarded)
            self.motion, self._braking, self._jerk = None, limits.acceleration, limits.jerk
            profile.toward(0.0, self._braking, self._jerk)

    def _steer(self, under_way: Outcome) -> None:
        profile, limits = self._profile, self.limits
        try:
            if self.motion is not None and self.motion.steer(profile, self._tracker.place):
                return
        except MotionError as error:
            self.give_up(str(error))
        if isinstance(self.motion, FreeRun):
            self._under_way = under_way._replace(result=self.motion.result())
        if self.motion is not None and not profile.acceleration:
            self._jerk = limits.jerk_for(self._braking)
        self.motion = None
        profile.toward(0.0, self._braking, self._jerk)

    def _must_brake(self) -> bool:
        """Whether after this tick's command it could no longer stop short of the end."""
        profile, limits, tracker = self._profile, self.limits, self._tracker
        way, (low, high) = math.copysign(1, profile.speed), tracker.place
        room = (limits.travel - high if way > 0 else low) - limits.margin + limits.play / 2
        # While it slows, its lag makes it faster than its command, and that is allowed for.
        measured = way * tracker.feedback - abs(profile.acceleration) * 3 * limits.lag
        speed, gaining = max(abs(profile.speed), measured), way * profile.acceleration
        late = tracker.owed(profile.speed) + speed * (tracker.age + self._step - limits.lag)
        return limits.stopping_distance(speed, gaining) + max(late, 0.0) > room
