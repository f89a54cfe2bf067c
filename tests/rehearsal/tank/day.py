"""A programme's day, through as many runs of the service as it takes."""

import math
import random
from pathlib import Path

import orjson

from rehearsal.clock import Process
from rehearsal.processes import World
from rehearsal.stage import Stage
from rehearsal.tank.carriage import Carriage, Drive
from rehearsal.tank.hull import Gauge, Hull, rig_section
from rehearsal.tank.invariants import Witness
from towtank.common.encoding import to_json
from towtank.config.carriage import Row
from towtank.config.rig import Rig
from towtank.service import outcome
from towtank.service.options import Options
from towtank.service.programme.agenda import prepare
from towtank.service.session import Session

LIMITS = {"travel": 12, "max_speed": 1.5, "max_acceleration": 0.6, "return_speed": 1.5, "settle": 0}


class TankDay(Stage):
    """The invariants are checked throughout, and again by `end`."""

    def __init__(
        self,
        rows,
        seed=0,
        *,
        limits=(),
        actuator=(),
        carriage=(),
        firmware=(),
        hull=(),
        position=False,
        apart=False,
        driven=True,
        rate=20,
        loop_rate=10,
        burst=0.1,
        fit_time=2.0,
        arm=True,
        **sections,
    ):
        """`limits` and `actuator` go into the rig. `carriage`, `firmware` and `hull` are true."""
        super().__init__(seed)
        self.rows, self._firmware, self._burst = rows, dict(firmware), burst
        limits, self.lab.fit_time = LIMITS | dict(limits), fit_time
        truth = {"limit": 1.2 * limits["max_acceleration"]} | dict(carriage)
        self.carriage = Carriage(self.clock, rate, **truth)
        self.hull = Hull(self.carriage, random.Random(seed), **dict(hull))
        self._gauges = rig_section(rate, position=position, apart=apart)
        content = {"name": "tank", "instruments": self._gauges, "loop": {"rate": loop_rate}}
        content |= {"model": {"mass": self.hull.mass / 1.1}, "carriage": limits}
        if driven:
            content["actuators"] = {"carriage": {"source": "mqtt"} | dict(actuator)}
        self.rig = Rig.model_validate(content | sections)
        self.witness, self.runs = Witness(self), 0
        self.network.witness = self.witness.hear
        self.session = self.drive = self.summary = self.status = None
        if driven:
            self._switch_on()
        self.start(arm=arm)

    def start(self, *, arm=True, afresh=False):
        """The same command again, on the same disk and the same carriage."""
        if self.network.broker.stalled:  # a service cannot connect, or take the name, until then
            self.rest(self.network.broker.stalled_until - self.clock.now + 0.1)
        rows = [(f"day.csv:{k}", Row(**row)) for k, row in enumerate(self.rows, 2)]
        disk, lab = self.disk, self.lab
        agenda = prepare(
            self.rig,
            rows,
            "day",
            Path("recordings"),
            afresh=afresh,
            read=disk.read,
            exists=disk.exists,
        )
        self.runs += 1
        self.name, self.origin, self._done = f"run{self.runs}", math.inf, False
        self.capture, self.instruments, lab.start_time = Process(self.clock, self.random), {}, 0.0
        self.witness.starting(agenda, arm)
        options = Options(notify=self.notices.append, run=self.name, arm=arm, agenda=agenda)
        world = World(lab, self.capture)
        self.session = session = Session(self.rig, options, world, self.rig.broker, self._finish)
        self._follow(session.get_ready())
        session.load_display()
        session.take_name()
        self._follow(session.begin(), self._begun)

    def _begun(self):
        self.origin, self.lab.start_time = self.clock.now, 0.6
        first = len(self.carriage.advance().samples)
        for name, given in self._gauges.items():
            chance = random.Random(self.random.random())
            gauge = Gauge(
                name, given, self.hull, first, self.clock, chance, self._read, self._burst
            )
            self.instruments[name] = gauge
            gauge.start()

    @property
    def is_over(self):
        return self._done

    @property
    def doing(self):
        return self.last("health").get("programme", {}).get("doing", "")

    @property
    def table(self):
        """The rows, as the page has them."""
        return self.last("programme")["rows"]

    def until_doing(self, words, patience=120):
        self.until(lambda: words in self.doing, patience)

    def until_speed(self, speed):
        """Of the true carriage, and at least so fast that way."""
        self.until(lambda: self.carriage.speed / speed >= 1)

    def rest(self, seconds):
        """Also while no service runs."""
        self.clock.run(self.clock.now + seconds, self.witness.check)

    def pull(self, speed, hold, acceleration=0.25):
        """A tow by hand."""
        for target, seconds in ((speed, hold), (0.0, 0.0)):
            self.carriage.demand(target, acceleration=acceleration)
            self.wait(abs(speed) / acceleration + seconds)

    def overload(self, seconds=0.15):
        self.witness.befell("overload", seconds)
        self.hull.blows.append((self.clock.now, self.clock.now + seconds))

    def jam(self, seconds):
        self._for("jam", seconds, self.carriage.advance(), "jammed", True, False)

    def freeze_feedback(self, seconds):
        self._for("freeze feedback", seconds, self.drive, "frozen", True, False)

    def misread_speed(self, gain, seconds):
        self._for("misread speed", seconds, self.hull, "speed_gain", gain, 1.0)

    def freeze_position(self, seconds):
        at = self.carriage.advance().position
        self._for("freeze position", seconds, self.hull, "frozen_at", at, None)

    def shift_position(self, metres, seconds):
        self._for("shift position", seconds, self.hull, "jump", metres, 0.0)

    def fail_sync(self, seconds):
        self._for("bad disk", seconds, self.disk, "sync_fails", True, False)

    def fill_disk(self, room=0, seconds=math.inf):
        self._for("bad disk", seconds, self.disk, "size", self.disk.used + room, 10**12)

    def delete_recording(self):
        self.witness.befell("delete recording")
        super().delete_recording()

    def _for(self, what, seconds, part, key, wrong, right):
        self.witness.befell(what, seconds)
        setattr(part, key, wrong)
        self.clock.after(seconds, lambda: setattr(part, key, right))

    def reboot_drive(self, seconds):
        if self.drive.process.alive:
            self.witness.befell("reboot drive", seconds)
            self.drive.switch_off()
            self.clock.after(seconds, self._switch_on)

    def _switch_on(self):
        process = Process(self.clock, self.random)
        self.drive = Drive(self.lab, process, self.carriage, **self._firmware)

    def kill_service(self, *, whole=False):
        """SIGKILL for capture, after which the tick brakes and ends. `whole` takes that too."""
        self.witness.befell("kill service")
        self.witness.ending()
        tick = None if whole else self.lab.children.get("tick")
        self._vanish(but=tick)

        def leave():
            tick.process.alive = tick.ticker.is_busy
            return tick.process.alive

        def orphaned():
            tick.ticker.orphan()
            tick.process.every(0.02, leave)

        if tick is not None:
            tick.process.do(orphaned)

    def end(self):
        """At the programme's end, or else as by SIGTERM. Return the summary."""
        self.until(lambda: not self.capture.stalled)
        session = self.session
        session.interrupted = not self._done
        waits = session.end("its programme was over" if self._done else "it got SIGTERM")
        next(waits)
        self.witness.ending()
        for each in self.instruments.values():
            each.reader.alive = False
        self._follow(waits)
        self.status = outcome.exit_status(session)
        self.summary = orjson.loads(to_json(outcome.summary(session)))
        self._vanish()
        self.witness.conclude(self.summary, self.status)
        return self.summary

    def finish(self, patience=600):
        """Return the rows of the summary."""
        self.until(lambda: self._done, patience)
        return self.end()["programme"]

    def _vanish(self, but=None):
        readers = (each.reader for each in self.instruments.values())
        children = (each.process for each in self.lab.children.values() if each is not but)
        for process in (self.capture, self.disk.threads, *readers, *children):
            process.alive = False
        hung, self.disk.threads = self.disk.threads, Process(self.clock, self.random)
        if hung.stalled:
            self.disk.threads.stall(hung.stalled_until - self.clock.now)
        self.lab.children.clear()
        self.lab.poison = lambda message: False
