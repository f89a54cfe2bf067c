"""What every kind of day has: a made-up lab, an operator, and bad luck."""

import math
import random
from pathlib import Path

import orjson

from rehearsal.clock import Clock, Process
from rehearsal.disk import Disk
from rehearsal.network import Network
from rehearsal.processes import Lab


class Stage:
    """Times are seconds of the run. A day adds its `session`, `instruments` and `witness`."""

    def __init__(self, seed):
        self.random, self.clock = random.Random(seed), Clock()
        self.network, self.disk = Network(self.clock, self.random), Disk(self.clock, self.random)
        self.lab = Lab(self.clock, self.random, self.network, self.disk)
        self.capture = Process(self.clock, self.random)
        self.name, self.origin, self.notices, self._done = "day", math.inf, [], False

    @property
    def time(self):
        return self.clock.now - self.origin

    @property
    def state(self):
        return self.last("status")["state"]

    def to(self, time):
        self.clock.run(self.origin + time, lambda: self.witness.check() or self._done)

    def wait(self, seconds):
        self.to(self.time + seconds)

    def until(self, condition, patience=120):
        self.clock.run(self.clock.now + patience, lambda: self.witness.check() or condition())
        assert condition(), "it did not happen"

    def on(self, topic):
        return self.witness.messages[topic]

    def last(self, topic):
        return self.on(topic)[-1] if self.on(topic) else {}

    def events(self, kind):
        return [event for event in self.on("events") if event["kind"] == kind]

    def order(self, action, **arguments):
        order = {"action": action, "run": self.name, "seen": self.last("health").get("time", 0)}
        self.witness.ordered(action, (order | arguments)["seen"])
        self.network.publish("operator", orjson.dumps(order | arguments))

    def rearm(self, **arguments):
        self.order("reset", **arguments)
        self.order("arm", **arguments)

    def kill(self, job):
        if child := self.lab.children.get(job):
            self.witness.befell(f"kill {job}")
            child.die()

    def stall(self, job, seconds):
        """A stall of `capture` is one of its threads too, and one of the `host` is of all."""
        own = [self.capture, self.disk.threads, *(i.reader for i in self.instruments.values())]
        children = {name: [child.process] for name, child in self.lab.children.items()}
        everyone = own + [
            each for name in children if name != "actuators" for each in children[name]
        ]
        known = {"capture": own, "host": everyone, "disk": [self.disk.threads], **children}
        known |= {"broker": [self.network.broker], "readers": own[2:]}
        if known.get(job):
            self.witness.befell(f"stall {job}", seconds)
            for process in known[job]:
                process.stall(seconds)

    def unplug(self, name, seconds, reboot=False):
        self.witness.befell("unplug", seconds)
        self.instruments[name].unplug(seconds, reboot)

    def lose_broker(self, seconds):
        self.witness.befell("lose broker", seconds)
        self.network.outage(seconds)

    def delay_messages(self, delay, seconds):
        self.witness.befell("delay messages", seconds + delay)
        self.network.delay = delay
        self.clock.after(seconds, lambda: setattr(self.network, "delay", 0.0))

    def poison_analysis(self, start, end):
        """Every process that is given the samples between two times raises an error."""
        self.witness.befell("poison analysis", math.inf)
        self.lab.poison = lambda m: hasattr(m, "table") and start < m.table[0, -1] < end

    def fill_disk(self, room=0):
        self.disk.size = self.disk.used + room

    def free_disk(self):
        self.disk.size = 10**12

    def delete_recording(self):
        file = self.file(self.session.archive.paths[-1])
        if not file.closed:
            file.deleted, file.spoilt = True, file.spoilt or self.clock.now

    def file(self, path):
        return next(file for file in self.disk.files if file.path.name == Path(path).name)

    def save(self):
        """Write the recordings to the current folder, and return their paths."""
        paths = [Path(file.path.name).absolute() for file in self.disk.files]
        for path, file in zip(paths, self.disk.files, strict=True):
            path.write_bytes(file.data)
        return paths

    def _finish(self):
        self._done = True

    def _read(self, event):
        self.capture.do(lambda: self.session.port_event(event))

    def _follow(self, waits, then=lambda: None):
        over = []

        def step():
            if next(waits, True):
                over.append(then())
            return not over

        self.capture.every(0.02, step)
        self.until(lambda: over, patience=40)
