"""Somebody else's actuator, written from docs/actuators.md alone, on a made-up clock."""

import json
import math
from random import Random

from rehearsal.clock import Clock, Process
from rehearsal.network import Network

from towtank.config.loop import Actuator
from towtank.service.commission.probe import STEP
from towtank.service.commission.procedure import Procedure

COMMAND, FEEDBACK = "actuators/fuel/command", "actuators/fuel/feedback"
FUEL = Actuator(min=0, max=15)


class Node:
    """`flaw` names what it does wrong. Its other habits are all within the contract."""

    boot, reports_expired, latches, prompt = "9f2c", True, False, False
    period, origin, noise, lag, slew, limit, top = 0.1, -987.0, 0.0, 0.0, math.inf, 2.0, math.inf

    def __init__(self, bench, flaw=None, **habits):
        vars(self).update(habits)
        self.bench, self.flaw, self.rig = bench, flaw, bench.actuator
        self.process = Process(bench.clock, bench.random)
        self.link = bench.network.connect(self.process, [COMMAND], self.receive)
        self.run = self.tick = None
        self.deadline, self.moved, self.deaf = -math.inf, self.clock, False
        self.held = self.output = 9.0 if flaw == "starts high" else self.rig.safe
        self.position = self.output if self.rig.kind == "positioning" else 0.0
        self.positions = []
        self.process.every(0.3 if flaw == "slow" else self.period, self.report)

    @property
    def clock(self):
        return self.bench.clock.now + self.origin

    @property
    def expired(self):
        return self.clock > self.deadline

    def takes(self, command):
        flaw, value, seen = self.flaw, command["value"], command["seen"]
        if value is None and flaw in ("crashes", "goes deaf"):
            self.process.alive, self.deaf = flaw != "crashes", True
        if (flaw, type(value)) in (("takes text", str), ("null is zero", type(None))):
            command["value"] = value = float(value or 0)
        if self.deaf or type(value) not in (int, float):
            return False
        if math.isnan(value) and flaw not in ("takes NaN", "NaN is low"):
            return False
        if math.isinf(value) and flaw != "takes infinity":
            return False
        excused = flaw == "any boot" or (flaw == "null boot" and command["boot"] is None)
        if command["boot"] != self.boot and not excused:
            return False
        if seen is None:
            command["seen"] = self.clock
            return flaw == "null seen"
        if self.clock < seen and flaw != "takes future":
            return False
        if self.clock - seen > self.ttl(command) and flaw not in ("takes stale", "stale displaces"):
            return False
        if self.latches and command.get("armed") and self.expired:
            return False
        if self.run is None or (flaw == "forgets tick" and self.expired):
            return True
        if command["run"] == self.run or flaw == "ticks only":
            return flaw == "any tick" or command["tick"] + (flaw == "repeats") > self.tick
        return flaw == "any run" or (self.expired and flaw != "one run")

    def ttl(self, command):
        return command["ttl"] if self.flaw == "no cap" else min(command["ttl"], self.limit)

    def receive(self, topic, payload, retained):
        self.move()
        if self.expired and self.flaw == "expires in network code":
            self.held = self.rig.safe
        if self.takes(command := json.loads(payload)):
            self.run, self.tick, self.held = command["run"], command["tick"], command["value"]
            start = self.clock if self.flaw in ("takes stale", "from arrival") else command["seen"]
            self.deadline = start + self.ttl(command) + 0.8 * (self.flaw == "late")
            if self.prompt:
                self.report()

    def move(self):
        step, self.moved = self.clock - self.moved, self.clock
        unwatched = self.flaw in ("expires in network code", "never expires")
        if self.expired and not unwatched and not (self.flaw == "starts high" and not self.run):
            self.held = self.rig.safe + 2 * (self.flaw == "wrong safe")
        low, high = self.rig.command_range
        target = {"ignores": self.rig.safe, "half": self.held / 2}.get(self.flaw, self.held)
        target = max(low, target) if self.flaw == "NaN is low" else max(target, low)
        change = min(target, high, self.top) - self.output
        change *= 1 - math.exp(-step / self.lag) if self.lag else 1
        reach = self.slew * step if self.slew < math.inf else math.inf
        self.output += min(max(change, -reach), reach)
        if self.rig.kind == "positioning":
            self.position = self.output
        else:
            self.position = max(self.position + self.output * step, self.rig.travel[0])
        self.positions.append(self.position)

    def report(self):
        self.move()
        clocks = {"milliseconds": self.clock * 1000, "whole seconds": self.clock // 1}
        message = {"value": self.position + self.bench.random.gauss(0, self.noise)}
        message["clock"] = clocks.get(self.flaw, self.clock)
        if self.flaw == "text feedback":
            message["value"] = str(message["value"])
        if self.boot is not None:
            message["boot"] = self.boot
        if self.reports_expired:
            claims = {"always expired": True, "never reports": False}
            message["expired"] = claims.get(self.flaw, self.expired)
        if self.flaw == "retains" and not self.run and len(self.positions) == 2:
            self.bench.hear(FEEDBACK, json.dumps(message).encode(), True)
        if not (self.flaw == "pauses on expiry" and 0 < self.clock - self.deadline < 0.5):
            self.link.publish(FEEDBACK, json.dumps(message).encode())


class Bench:
    def __init__(self, actuator=FUEL, value=5.0, seed=0, carriage=None):
        self.actuator, self.clock, self.random = actuator, Clock(), Random(seed)
        self.network, self.sent = Network(self.clock, self.random), []
        self.process = Process(self.clock, self.random)
        self.procedure = Procedure(
            "fuel", actuator, value, 0.25, "c0ffee00", self.publish, carriage=carriage
        )
        self.link = self.network.connect(self.process, self.procedure.topics, self.hear)
        self.process.every(STEP, lambda: self.procedure.step(self.clock.now))

    def publish(self, topic, payload):
        self.sent.append((self.clock.now, payload))
        self.link.publish(topic, payload)

    def hear(self, topic, payload, retained):
        self.procedure.receive(topic, payload, retained, self.clock.now)

    def run(self):
        self.clock.run(self.clock.now + 900, lambda: self.procedure.done)
        assert self.procedure.done
        return self.procedure.report

    def values(self):
        """The finite ones, with their times."""
        values = ((time, json.loads(payload)["value"]) for time, payload in self.sent)
        return [(time, v) for time, v in values if type(v) is float and math.isfinite(v)]
