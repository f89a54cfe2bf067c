"""The invariants about the carriage. Times are the lab's, since a day outlasts a run.

1. It never leaves its travel.
2. No command passes the limits of speed and acceleration, nor that of jerk while the rig runs.
   A command may drop to 0 where the drive has let go, or seems to have.
3. After a trip, a stop or an expiry, the command only falls, and the carriage rests in good time.
   It stays so until the rig is armed again.
"""

import math

_QUICK = 0.15  # s for an order to take effect
_HINDRANCES = ("stall broker", "delay messages", "lose broker", "stall tick", "stall host")
_LETTING_GO = (*_HINDRANCES, "reboot drive", "jam", "freeze feedback")


class Safety:
    def __init__(self, day, witness):
        self._day, self._witness, self._given = day, witness, day.rig.carriage
        self._step = 1 / day.rig.loop.rate
        self._ttl = day.rig.all_actuators["carriage"].ttl
        self.armed = -math.inf
        """The latest time at which an order to arm was given."""
        self._bars = []
        """Why the rig must be armed again, after what time, from when, and when it must rest."""
        self._sent, self._running, self._jerk, self._expired = {}, 0, 0.0, None

    def bar(self, why, after, due):
        """The rig must be armed `after` some time, or else the command falls from `due` on."""
        day, (most, now) = self._day, (self._given.max_acceleration, self._day.clock.now)
        speed = min(abs(day.carriage.advance().speed) + most, self._given.max_speed)
        rest = max(due, now) + speed / most + self._ttl + 5 * day.carriage.lag + 2 * self._step
        self._bars.append((why, after, due, rest))

    def _in_force(self):
        """Each bar, with its times put off for as long as no order could get through."""
        self._bars = [bar for bar in self._bars if bar[1] > self.armed + 1e-9]
        for why, _, due, rest in self._bars:
            free = due
            for _, start, end in self._witness.during(_HINDRANCES, due - _QUICK, math.inf):
                free = max(free, end + _QUICK) if start <= free else free
            yield why, free, rest + free - due

    def sent(self, command):
        """Return whether it sets the carriage going."""
        given, now, value = self._given, self._day.clock.now, command["value"]
        assert abs(value) <= given.max_speed + 1e-9, "2: the speed"
        tick, before, gained = self._sent.get(command["run"], (command["tick"] - 1, 0.0, 0.0))
        seconds = (command["tick"] - tick) * self._step
        gaining = (value - before) / seconds
        self._sent[command["run"]] = command["tick"], value, gaining
        self._running = self._running if command["tick"] == tick + 1 else 0
        self._jerk = abs(gaining - gained) / seconds
        if abs(gaining) > given.max_acceleration + 1e-9:
            assert not value, "2: the acceleration"
            let_go = now > self._day.drive.until or self._witness.during(_LETTING_GO, now - 2, now)
            assert let_go, "2: a drop with no cause"
        if value:
            assert self.armed > -math.inf, "3: it was never armed"
            for why, due, _ in self._in_force():
                assert now <= due or 0 < value / (before or math.inf) < 1, f"3: {why}"
        return bool(value) and not before

    def ticked(self, state):
        """After that tick's command."""
        self._running = self._running + 1 if state == "running" else 0
        most = self._given.max_jerk or 2 * self._given.max_acceleration
        assert self._running < 3 or self._jerk <= most + 1e-6, "2: the jerk"

    def check(self):
        day, now = self._day, self._day.clock.now
        carriage, until = day.carriage.advance(), day.drive.until
        assert carriage.lowest >= -1e-3, f"1: it reached {carriage.lowest:.3f} m"
        assert carriage.highest <= self._given.travel, f"1: it reached {carriage.highest:.3f} m"
        if self._expired != until and until < now < until + 1 and abs(carriage.speed) > 0.03:
            self._expired = until
            # Where the drive does not report it, a delay on the way there cannot be seen.
            unseen = day.drive.is_bare and self._witness.during(["delay messages"], until - 1, now)
            # An earlier run's command does not undo the arming of the present one.
            if day.drive.run == day.name and not unseen:
                off = self._witness.during(["reboot drive"], until - 1e-6, now)
                due = now + _QUICK + bool(off) * (day.rig.supervisor.timeout + self._step)
                self.bar("it went on after an expiry", until - self._ttl - _QUICK, due)
        for why, _, rest in self._in_force():
            assert now < rest or abs(carriage.speed) < 0.03, f"3: {why}, and is not at rest"
