"""A carriage and its drive, written from docs/actuators.md. They share no code with the product."""

import math

import orjson

TOPIC = "actuators/carriage"


class Carriage:
    """A ramp at its own `limit` leads to the demanded speed, and it follows that with a `lag`.

    Its own sensor reads `gain` times the truth, and that reading is what it holds to the demand.
    """

    def __init__(self, clock, rate, limit, lag=0.08, gain=1.0, position=0.0):
        self._clock, self._step, self._born = clock, 1 / rate, clock.now
        self.limit, self.lag, self.gain = limit, lag, gain
        self.position = self.lowest = self.highest = position
        self.speed = self._ramp = self._demand = 0.0
        self._time, self._until, self._rate = clock.now, -math.inf, limit
        self._sampled, self.jammed = (position, 0.0), False
        self.samples = []
        """Time, position, and the mean speed and acceleration since the sample before."""
        self.moved = -math.inf
        """When it last did, to an onlooker."""

    def demand(self, speed, until=math.inf, acceleration=None):
        self.advance()
        self._demand, self._until, self._rate = speed, until, acceleration or self.limit

    def advance(self):
        now = self._clock.now + 1e-9
        while (due := self._born + (len(self.samples) + 1) * self._step) <= now:
            self._move(due)
            (position, speed), self._sampled = self._sampled, (self.position, self.speed)
            means = (self.position - position) / self._step, (self.speed - speed) / self._step
            self.samples.append((due, (self.position + position) / 2, *means))
        self._move(now)
        return self

    def _move(self, to):
        if self._time < self._until < to:
            self._move(self._until)
        seconds, self._time = to - self._time, max(to, self._time)
        target = self._demand / self.gain if to <= self._until and not self.jammed else 0.0
        if seconds <= 0 or not (target or self._ramp or self.speed):
            return
        reach, ramp, speed = seconds * self._rate * (1 + 3 * self.jammed), self._ramp, self.speed
        self._ramp += min(max(target - ramp, -reach), reach)
        ramping = abs(self._ramp - ramp) / reach
        mean = self._ramp + (ramp - self._ramp) * ramping / 2
        self.speed = mean + (speed - mean) * math.exp(-seconds / self.lag)
        self.position += mean * seconds - self.lag * (self.speed - speed)
        self.lowest, self.highest = (
            min(self.lowest, self.position),
            max(self.highest, self.position),
        )
        if abs(self.speed) > 0.03:
            self.moved = to
        elif abs(self.speed) < 1e-7 and not self._ramp:
            self.speed = 0.0


class Drive:
    """Without `latch` it lacks clause 8, and `bare` has no optional key either."""

    def __init__(
        self,
        lab,
        process,
        carriage,
        latch=True,
        bare=False,
        heartbeat=0.05,
        prompt=False,
        noise=0.0,
        offset=0.0,
    ):
        self._lab, self._carriage, self.process = lab, carriage, process
        self._latch, self._boot = latch and not bare, None if bare else f"{lab.random.random():.6f}"
        self._prompt, self._noise, self._offset = prompt, noise, offset
        self._born, self._held, self._value = lab.clock.now, None, 0.0
        self.until = -math.inf
        """When its command expires, by the lab's clock."""
        self.frozen, self.is_bare = False, bare
        self._link = lab.network.connect(process, [f"{TOPIC}/command"], self._receive)
        process.every(heartbeat, self._report)

    @property
    def run(self):
        return self._held and self._held["run"]

    def switch_off(self):
        self.process.alive, self.until = False, min(self.until, self._lab.clock.now)
        self._carriage.demand(0.0)

    def _receive(self, topic, payload, retained):
        command, held, now = orjson.loads(payload), self._held, self._lab.clock.now
        expired = now > self.until
        if command["boot"] != self._boot or command["seen"] is None:
            return
        if not 0 <= now - self._born - command["seen"] <= command["ttl"]:
            return
        if held and not (
            command["tick"] > held["tick"] if command["run"] == held["run"] else expired
        ):
            return
        if self._latch and expired and command["armed"]:
            return
        self._held, self.until = command, self._born + command["seen"] + command["ttl"]
        self._carriage.demand(command["value"], self.until)
        if self._prompt:
            self._report()

    def _report(self):
        carriage, now = self._carriage.advance(), self._lab.clock.now
        if not self.frozen:
            self._value = carriage.speed * carriage.gain + self._offset
            self._value += self._lab.random.gauss(0, self._noise)
        feedback = {"value": self._value, "clock": now - self._born}
        if self._boot is not None:
            feedback |= {"boot": self._boot, "expired": now > self.until}
        self._link.publish(f"{TOPIC}/feedback", orjson.dumps(feedback))
