"""One run of the service, with all that an operator or bad luck can do to it."""

import math
import random

import orjson

from rehearsal import instruments
from rehearsal.clock import Process
from rehearsal.drive import Drive
from rehearsal.invariants import Witness
from rehearsal.processes import World
from rehearsal.stage import Stage
from towtank.common.encoding import to_json
from towtank.config.rig import Rig
from towtank.service import outcome
from towtank.service.options import Options
from towtank.service.processes.keeper import Keeper
from towtank.service.session import Session

_FUEL = {"fuel": {"min": 0, "max": 15}}
_FOLLOWER = {"measure": "tank_speed", "setpoint": 1, "kp": 3, "ki": 0.5}
FERRY = {"mass": 22.5, "length": 1.047, "wetted_area": 0.5053, "scale": 10}
LOOPS = {
    None: {},
    "instrument": {"actuators": _FUEL, "governor": _FOLLOWER},
    "controller": {"actuators": _FUEL, "governor": {"source": "python", "file": "made-up.py"}},
    "outside": {"actuators": _FUEL, "governor": {"source": "mqtt"}},
    "vessel": {
        "model": FERRY,
        "vessel": {
            "mass": 22500,
            "length": 10.47,
            "wetted_area": 50.53,
            "resistance": {"b": 423, "c": 0},
            "live_estimate": True,
            "propeller": {"diameter": 0.55, "blades": 4, "area_ratio": 0.55, "pitch_ratio": 0.9},
        },
        "actuators": _FUEL,
        "governor": {"setpoint": 9, "kp": 1.5, "ki": 1.0},
    },
}


class Day(Stage):
    """The invariants are checked throughout, and again by `end`."""

    def __init__(
        self,
        run=None,
        kind="own clock",
        loop=None,
        seed=0,
        truths=(),
        burst=0.06,
        fit_time=1.0,
        provisional=False,
        loop_rate=20,
        firmware=None,
        arm=True,
        controller=None,
        **sections,
    ):
        """`truths` are the generated rigs behind the run, each with the time at which it begins.

        `firmware` has the options of a real `Drive`. Without it, none is switched on.
        """
        super().__init__(seed)
        lab, self.truths = self.lab, truths
        lab.fit_time = fit_time
        lab.provisional, lab.controller, self.run = provisional, controller, run
        content = {"loop": {"rate": loop_rate}, **LOOPS[loop], **sections}
        if run is not None:
            content["instruments"] = instruments.rig_section(kind, round(run.rate))
        self.rig = Rig.model_validate(content)
        self.instruments = {
            name: instruments.Player(
                name, kind, run, self.clock, random.Random(f"{seed}{name}"), self._read, burst
            )
            for name in self.rig.instruments
        }
        self.overloads = [] if run is None else run.time[abs(run.force) > 95]
        self.length = 0.0 if run is None else float(run.time[-1])
        self.witness = Witness(self)
        self.network.witness = self.witness.hear
        lab.on_taken = self.witness.safety.taken
        self.witness.safety.armed = 0.0 if arm or not self.rig.real_actuators else -math.inf
        self.drive, self._firmware = None, firmware
        if firmware is not None:
            self.switch_on()
        if loop == "outside":
            self._connect_controller()
        options = Options(notify=self.notices.append, run="day", arm=arm)
        world = World(lab, self.capture)
        self.session = session = Session(self.rig, options, world, self.rig.broker, self._finish)
        for actuator in self.rig.simulated_actuators.values():
            session.keepers.append(
                Keeper(world, session.journal, "actuators", lambda a=actuator: a)
            )
        self._follow(session.get_ready())
        session.load_display()
        session.take_name()
        self._follow(session.begin(), lambda: setattr(self, "origin", self.clock.now))
        lab.start_time = 0.6
        for each in self.instruments.values():
            each.start()

    @property
    def actuator(self):
        """What the drive is being told."""
        real = self.rig.real_actuators
        return (self.drive if real else self.lab.children["actuators"].drive).value()

    def switch_on(self):
        """The real drive, or another in its place."""
        position = self.drive.position if self.drive else 0.0
        self._drive = Process(self.clock, self.random)
        fuel, boot = self.rig.all_actuators["fuel"], self.random.random()
        self.drive = Drive(self.lab, self._drive, fuel, boot, **self._firmware or {})
        self.drive.position = position

    def reboot_drive(self, seconds):
        if self._drive.alive:
            self.witness.befell("reboot drive", seconds)
            self._drive.alive = False
            self.clock.after(seconds, self.switch_on)

    def jam(self):
        self.witness.befell("jam", math.inf)
        self.drive.stuck = True

    def make_controller_raise(self):
        self.witness.befell("raise in controller", math.inf)
        self.lab.controller_raises = True

    def end(self, *, early=False):
        """As by SIGTERM, when the run has been played or `early`. Return the summary."""
        if not early:
            self.to(self.length)
        self.until(lambda: not self.capture.stalled)
        waits = self.session.end("it got SIGTERM")
        next(waits)
        self.witness.ending()
        for each in self.instruments.values():
            each.reader.alive = False
        self._follow(waits)
        self.session.interrupted = early
        self.status = outcome.exit_status(self.session)
        summary = orjson.loads(to_json(outcome.summary(self.session)))
        self.witness.conclude(summary)
        return summary

    def _connect_controller(self):
        def answer(topic, payload, retained):
            sensors = orjson.loads(payload)
            demands = {"run": "day", "tick": sensors["tick"], "values": self.outside(sensors)}
            link.publish("demands", orjson.dumps(demands))

        self.outside = lambda sensors: {"fuel": 5 + math.sin(sensors["time"])}
        link = self.network.connect(Process(self.clock, self.random), ["sensors"], answer)
