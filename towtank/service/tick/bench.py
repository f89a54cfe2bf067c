"""One tick of the closed loop, and all that reaches it. What keeps its time is apart."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from towtank.common.encoding import to_json
from towtank.control.messages import Command
from towtank.control.states import ARMED, MOVING, Event, State
from towtank.loop.carriage.free.run import Free
from towtank.loop.closed_loop import ClosedLoop
from towtank.loop.offline import LocalBench, SignalLog
from towtank.loop.ship.berth import pace_warnings
from towtank.service import orders
from towtank.service.controller.proxy import ControllerProxy
from towtank.service.tick import messages as m
from towtank.service.tick.inbox import ECHO, Inbox
from towtank.service.tick.lateness import Lateness
from towtank.service.tick.measurements import Measurements
from towtank.service.world import Hear, Publisher, World
from towtank.sim.devices.carriage import Drive
from towtank.sim.vessel.ranges import range_warnings, top_speed
from towtank.study.linear import stability_warnings

LOCKSTEP_PATIENCE = 10.0  # s
_CONTROLLER = "the controller"
_HELD = "held"


class Bench:
    """A tick is `advance`, `consult`, a wait while it is `waiting`, and `close_tick`."""

    def __init__(
        self,
        setup: m.Setup,
        world: World,
        tell: Hear,
        clock: Callable[[], float],
        on_answer: Callable[[], None],
        drive: Drive | None = None,
    ) -> None:
        """`clock` gives the run's time. `on_answer` is called when a wait may be over."""
        rig, flat_out = setup.rig, math.isinf(setup.pace)
        self._world, self._tell, self._clock, self._on_answer = world, tell, clock, on_answer
        self._pace = 1.0 if flat_out else setup.pace
        self._controller = None
        if rig.governor.runs_code:
            deadline = max(rig.supervisor.timeout, LOCKSTEP_PATIENCE * flat_out)
            self._controller = ControllerProxy(world, rig, deadline, self._answered, self._failed)
        self.loop = loop = ClosedLoop(
            rig,
            setup.run,
            setup.scenario,
            self._controller,
            self._event,
            lambda: self.now() - self._asked,
            self._pace,
        )
        self.supervisor = loop.supervisor
        if self._controller is not None:
            self._controller.start(list(loop.signals))
            self.supervisor.watch(_CONTROLLER, controller=True)
        self.lateness = Lateness()
        self._local = LocalBench(loop, drive) if flat_out else None
        self.inbox = Inbox(
            loop, setup.pace, clock, self.now, self._event, on_answer, self._acknowledge
        )
        self.link: Publisher | None = None
        if setup.broker is not None:
            self.link = world.connect(
                setup.broker, rig.name, self.inbox.topics, self.inbox.receive, self._link_changed
            )
        self._measurements = Measurements(loop, self._pace, clock, self.warn)
        self._log = SignalLog(list(loop.signals))
        self._final: dict[str, float] = {}
        self._doubts = stability_warnings(rig, rig.ship_pace) + pace_warnings(rig)
        self._booked_at = 0
        self._fastest, self._asked = 0.0, math.inf
        self._muted = self.waiting = self._renewal_due = False

    @property
    def is_ready(self) -> bool:
        connected = self.link is None or self.link.connected
        return connected and (self._controller is None or self._controller.ready)

    def now(self) -> float:
        """The clock by which silence is timed."""
        return self.loop.time if self._local else self._world.now()

    def begin(self, arm: bool) -> None:
        self.inbox.in_charge = True
        if arm:
            self.supervisor.handle(Event.ARM, "arming")

    def receive(self, message: Any) -> None:
        carriage, berth = self.loop.carriage, self.loop.berth
        match message:
            case m.Values():
                self._measurements.receive(message)
            case m.Offer(tow) if self.loop.vessel is not None:
                hull = self.loop.vessel.hull
                if tow is None:
                    hull.withdraw()
                elif hull.offer(tow) and tow.estimate is not None:
                    if not hull.share:
                        self._tell(m.Notice("The vessel is taking over the tank's estimate."))
                    self._event("adopted", {"estimate": tow.estimate.to_json()})
            case m.Drive(number, Free(thrust=None) as move) if berth is not None:
                berth.booked, self._booked_at = (number, move), self.loop.tick
                self._renewal_due = self._controller is not None
            case m.Drive(number, move) if carriage is not None:
                carriage.start(number, move)
            case m.Steering(samples) if carriage is not None:
                carriage.feed(samples)
            case m.Halt(why) if carriage is not None:
                if berth is not None and berth.booked:
                    self.loop.cast_off()
                carriage.give_up(why)
            case m.Overloaded(name) if self.supervisor.state in MOVING:
                self.supervisor.trip(f"the instrument `{name}` was overloaded")
            case m.Locate(place) if carriage is not None:
                carriage.locate(place)
            case m.PassedOnStop(name):
                self.inbox.stop_unless_heard(name)
            case m.Trip(reason, mute):
                self.supervisor.trip(reason)
                if mute:
                    self.send_safe_values()
                    self._muted, self.inbox.in_charge = True, False

    def advance(self) -> None:
        self._measurements.take(self.now())
        if self._final:
            self.loop.advance()

    def consult(self) -> None:
        """The supervisor first, and then the controller."""
        loop, controller = self.loop, self._controller
        if controller is not None:
            self._watch_controller(controller)
        if loop.berth is not None and loop.berth.booked:
            self._ready_ship()
        loop.check(self.now())
        if controller is not None and loop.is_steering:
            if controller.ready:
                self.waiting, self._asked = True, self.now()
                controller.ask(loop.sensed, reset=loop.starting)
            else:
                self.supervisor.trip("the controller is not ready")

    def _ready_ship(self) -> None:
        """A `ship` row waits for a controller that has forgotten all, and has seen time 0."""
        loop, controller = self.loop, self._controller
        if self.supervisor.state is not State.RUNNING:
            loop.cast_off()
        elif controller is not None and controller.ready and self._renewal_due:
            self._renewal_due, self.waiting = False, self._local is not None
            controller.renew(None if self._local else loop.sensed)
        elif controller is not None and not controller.ready:
            self.supervisor.heard(_CONTROLLER, self.now())  # loading has its own deadline
        elif not loop.governor.outside or self.inbox.answered > self._booked_at:
            loop.cast_off()

    def _watch_controller(self, controller: ControllerProxy) -> None:
        """It is renewed last of all in arming, when the signals are true."""
        supervisor, arming = self.supervisor, self.supervisor.state is State.ARMING
        if arming and self._renewal_due and controller.ready:
            supervisor.doubt(_CONTROLLER)
            if supervisor.silent(self.now()) == [_CONTROLLER]:
                self._renewal_due = False
                controller.renew(None if self._local else self.loop.sensed)
        elif controller.ready:
            supervisor.heard(_CONTROLLER, self.now())
        elif arming:
            supervisor.doubt(_CONTROLLER)

    def close_tick(self, *, send: bool = True) -> None:
        commands = self.loop.command(self.now())
        self._asked = math.inf
        if self._local is not None:
            self._local.answer(commands)
        elif send:
            self._send(commands)
            self.send_sensors()
        self._final = self.loop.signals
        self._log.add(self._final)

    def send_sensors(self) -> None:
        if self.link is None:
            return
        loop = self.loop
        message = {"run": loop.run, "tick": loop.tick, "time": loop.time, "values": loop.sensed}
        message["supervisor_state"] = self.supervisor.state
        if loop.berth is not None and loop.governor.outside:
            if loop.berth.run or loop.berth.booked:
                message["time"] = loop.sensed["time"]
            if self.supervisor.state is State.RUNNING and not loop.is_steering:
                message["supervisor_state"] = _HELD
        if loop.channels:
            message["quality"] = self._measurements.qualities()
        self.publish("sensors", message)
        self.inbox.sensors_sent()

    def send_echo(self) -> None:
        """Its return shows that the broker has passed on all that was sent before."""
        for link in self.loop.links.values():
            link.wants_confirming = False
        self.publish(ECHO, {"run": self.loop.run, "sent": self.now()})

    def send_safe_values(self) -> None:
        """Whatever the reason for ending."""
        if self._final and not self._local:
            self._send(self.loop.safe_commands(self.now()))

    def publish(self, topic: str, message: dict[str, Any], *, retain: bool = False) -> None:
        if self.link is not None and not self._muted:
            self.link.publish_latest(topic, to_json(message), retain=retain)

    def report(self, *, last: bool = False) -> m.Report:
        loop, block = self.loop, self._log.take() if len(self._log) else None
        if block is not None and loop.berth is None:
            self._fastest = max(self._fastest, top_speed(block))
        warnings = [*(loop.vessel.warnings if loop.vessel else ()), *self._doubts]
        return m.Report(
            loop.time,
            block,
            self._final,
            loop.settings(),
            self.lateness.summary(),
            dict(self.inbox.refused),
            self.supervisor.reason,
            warnings + (range_warnings(loop.rig, self._fastest) if last else []),
            {name: watch.state for name, watch in loop.watches.items()},
            loop.carriage.state() if loop.carriage else None,
        )

    def warn(self, text: str) -> None:
        self._event("warning", {"text": text})

    def _acknowledge(self, name: str | None) -> None:
        if self.link is not None and not self._muted:
            self.link.publish(orders.ACKNOWLEDGED, to_json({"run": self.loop.run, "id": name}))

    def _send(self, commands: Mapping[str, Command | None]) -> None:
        for name, command in commands.items():
            if command is not None:
                self.publish(self.inbox.routes.commands[name], command._asdict())
        if any(link.wants_confirming for link in self.loop.links.values()):
            self.send_echo()

    def _event(self, kind: str, details: dict[str, Any]) -> None:
        if kind != "state":
            self._tell(m.Happened(kind, details, self._clock()))
            return
        self.inbox.state_changed()
        # Flat out, a run must begin at its first tick, as it does offline.
        self._renewal_due = self.loop.has_commanded or not self._local
        self._tell(m.Changed(details["state"], details["reason"], self.loop.time))
        if self.waiting:  # a stop does not wait for the controller
            self._answered()

    def _answered(self) -> None:
        if self.waiting:
            self.waiting = False
            self._on_answer()

    def _failed(self, reason: str, lost: bool) -> None:
        if lost:
            self._tell(m.ControllerLost(reason))
        self.supervisor.doubt(_CONTROLLER)
        # A step from before this arming has had its trip, and arming waits for a new process.
        if not (self.supervisor.state is State.ARMING and self._controller_delay()):
            self.supervisor.trip(reason)

    def _controller_delay(self) -> float:
        return self._controller.busy_for if self._controller else 0.0

    def _link_changed(self, connected: bool) -> None:
        """In lockstep, time just waits for the broker."""
        commanding = self.supervisor.state in ARMED and self.loop.links
        if not connected and commanding and not self._local:
            self.supervisor.trip("the link to the broker was lost")
