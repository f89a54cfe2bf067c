"""The closed loop. It has no clock and does no I/O, so it is the same object at every pace.

A tick is `decide`, then the actuators' `feedback`, then `advance`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from towtank.config.carriage import CARRIAGE
from towtank.config.rig import Rig
from towtank.config.scenario import Scenario
from towtank.control.controller import Controller, failure
from towtank.control.faults import Injector, Reading
from towtank.control.limits import Range, check_setting, command_limits, setting_limits
from towtank.control.messages import Command, Feedback
from towtank.control.states import MOVING, Event, State
from towtank.control.stimuli import Stimuli
from towtank.control.supervisor import Supervisor
from towtank.loop.actuator_link import ActuatorLink
from towtank.loop.carriage.driver import Driver
from towtank.loop.carriage.tracker import Dated
from towtank.loop.following import FollowingWatch
from towtank.loop.governor import Governor
from towtank.loop.pilot import Pilot
from towtank.loop.ship.berth import Berth
from towtank.loop.wiring import check_wiring, used_channels
from towtank.sim.vessel.captive import CaptiveVessel
from towtank.sim.vessel.model import VesselModel

CONTROLLER = "the outside controller"


class ClosedLoop:
    def __init__(
        self,
        rig: Rig,
        run: str = "offline",
        scenario: Scenario | None = None,
        controller: Controller | None = None,
        on_event: Callable[[str, dict[str, Any]], None] = lambda kind, details: None,
        held_up: Callable[[], float] = lambda: 0.0,
        pace: float = 1.0,
    ) -> None:
        """`on_event` hears of each `state`, `set` and `warning`, and of an actuator `safe`.

        `held_up` gives the seconds for which this tick has waited for the controller. `pace`
        is the loop's seconds for each of the clock that times silence.
        """
        self.rig, self.run = rig, run
        self.step = 1 / rig.loop.rate
        self.tick = 0
        self._on_event, self._held_up = on_event, held_up
        self.trips: list[tuple[float, str]] = []
        """The latest hundred, with their times."""
        self.states: list[tuple[float, State]] = []
        """The supervisor's latest thousand changes, with their times."""
        self.warnings: list[str] = []
        actuators, faults = rig.all_actuators, scenario.faults if scenario else []
        ramped = any(actuator.disarm_rate for actuator in actuators.values())
        self.supervisor = supervisor = Supervisor(
            rig.supervisor, rig.loop.rate, self._state_changed, ramped=ramped
        )
        self.links = {
            name: ActuatorLink(name, each, self.step, rig.supervisor.timeout, supervisor, faults)
            for name, each in actuators.items()
        }
        self._steps = {name: self.step * rig.pace_of(name) for name in actuators}
        """A tick in each actuator's own seconds."""
        self.watches = {
            name: FollowingWatch(name, link.actuator, self._steps[name], supervisor, self._tell)
            for name, link in self.links.items()
            if link.actuator.source == "mqtt" or link.actuator.following or link.is_faulted
        }
        """On each actuator that can miss its commands."""
        kind = CaptiveVessel if rig.holds_ship else VesselModel
        self.vessel = kind(rig, rig.vessel, self.step) if rig.vessel else None
        self.channels = dict.fromkeys(used_channels(rig), 0.0)
        """The latest values of the instruments' channels that the loop uses."""
        self.dated: dict[str, Dated] = {}
        """The same with their times, for the carriage."""
        self.carriage: Driver | None = None
        if rig.drives_carriage:
            self.carriage = Driver(rig, self.links[CARRIAGE], supervisor, pace)
        self.berth: Berth | None = None
        if self.carriage is not None and isinstance(self.vessel, CaptiveVessel):
            self.berth = Berth(rig, self.vessel, self.carriage)
        self._broken = False
        self.signals = self._measure()
        self.pilot = Pilot(rig, self.vessel)
        self.signals |= self.pilot.guide(self.signals, running=False)[0]
        self.governor = Governor(rig, self.signals, controller)
        if self.governor.outside:
            self.supervisor.watch(CONTROLLER, controller=True)
        self.signals[self.governor.setpoint_signal] = self.governor.setpoint
        check_wiring(rig, scenario, self.signals, self.settings())
        self._limits = setting_limits(rig, self.settings())

        stimuli = scenario.stimuli if scenario else []
        self._stimuli = {
            key: Stimuli([s for s in stimuli if s.target == key], value)
            for key, value in self.settings().items()
            if any(s.target == key for s in stimuli)
        }
        self._sensors = {
            name: Injector[Reading](f for f in faults if f.target == name)
            for name in self.signals
            if any(f.target == name for f in faults)
        }
        for name in self._sensors:
            self.supervisor.watch(f"the sensor `{name}`")
        self._fresh_sensors: list[str] = []
        self._changes: dict[str, float] = {}
        self.has_commanded = False
        self.starting = True
        """The controllers have yet to take a step since the rig was armed."""
        self.sensed = dict(self.signals)
        """The signals as a controller gets them, with any injected faults."""
        self._sense()

    @property
    def time(self) -> float:
        return self.tick / self.rig.loop.rate

    @property
    def is_steering(self) -> bool:
        """Whether the controllers are stepped."""
        running = self.supervisor.state is State.RUNNING
        return running and (self.berth is None or self.berth.run is not None)

    def cast_off(self) -> None:
        """Start the `ship` row that is booked."""
        assert self.berth is not None
        self.starting = True
        self.berth.cast_off(self.pilot.crossing)

    def settings(self) -> dict[str, float]:
        settings = self.governor.settings() | self.pilot.settings
        if self.pilot.sets_shaft_speed:
            del settings["governor.setpoint"]
        return settings

    def _set(self, key: str, value: float, *, smooth: bool) -> None:
        if key in self.pilot.settings:
            self.pilot.settings[key] = value
        else:
            self.governor.change(key, value, smooth=smooth)

    def change(self, values: Mapping[str, float]) -> None:
        """Have settings take effect together, at the next tick's boundary."""
        for key, value in values.items():
            check_setting(key, value, self._limits)
        self._changes |= values

    def feedback(self, name: str, feedback: Feedback, now: float) -> bool:
        taken = self.links[name].receive(feedback, now, self.time)
        if self.links[name].says_expired:
            self._check_expiry(name, now)
        return taken

    def demand(self, values: Mapping[str, float], now: float) -> None:
        self.governor.demands = values
        self.supervisor.heard(CONTROLLER, now)

    def decide(self, now: float) -> dict[str, Command | None]:
        """This tick's commands. `now` is the clock by which silence is timed."""
        self.check(now)
        return self.command(now)

    def check(self, now: float) -> None:
        """The first half of `decide`, after which it is known whether the controller is asked."""
        for name in self._fresh_sensors:
            self.supervisor.heard(f"the sensor `{name}`", now)
        for link in self.links.values() if self.supervisor.state is State.ARMING else ():
            link.hold_arming()
        if self.carriage is not None:
            self.carriage.check(self.time, now, self.dated)
        self.supervisor.check(now, self.signals)
        for name, watch in self.watches.items():
            link = self.links[name]
            watch.check(self.time, link.command, link.fresh_position(now))

    def command(self, now: float) -> dict[str, Command | None]:
        supervisor, links = self.supervisor, self.links
        limits = {}
        for name, link in links.items():
            self._check_expiry(name, now)
            step = self._steps[name]
            limits[name] = command_limits(link.actuator, link.command, link.position, step)
        demands = {}
        if supervisor.state is State.RUNNING:
            demands, self.has_commanded = self._demands(limits), True
        elif supervisor.state is State.DISARMING:
            demands = self._ramps(limits)
        armed = supervisor.state in MOVING
        for name, link in links.items():
            if name == CARRIAGE and self.carriage is not None:
                link.command = self.carriage.command(now)
            elif armed and (name in demands or supervisor.state is State.RUNNING):
                low, high = limits[name]
                link.command = min(max(demands.get(name, link.actuator.safe), low), high)
            else:
                link.command = link.actuator.safe
            self.signals[f"{name}_command"] = link.command
        return {
            name: link.pass_on(self._message(link, now, armed), self.time)
            for name, link in links.items()
        }

    def _message(self, link: ActuatorLink, now: float, armed: bool) -> Command:
        """A carriage that still brakes is the only one off its safe value in a rig that is not."""
        armed = armed or link.command != link.actuator.safe
        return link.message(self.run, self.tick, now, armed=armed)

    def _check_expiry(self, name: str, now: float) -> None:
        link = self.links[name]
        if link.has_expired(now) and self.supervisor.state in MOVING:
            ttl = link.actuator.ttl
            self.supervisor.trip(
                f"the controller did not answer within {ttl:g} s"
                if self._held_up() > ttl / 2
                else f"the link to the actuator `{name}` fell silent for {ttl:g} s, so its "
                "command expired"
            )

    def _ramps(self, limits: Mapping[str, Range]) -> dict[str, float]:
        """The next commands of the actuators that are still on their way to the safe value."""
        demands = {}
        for name, link in self.links.items():
            reach = (link.actuator.disarm_rate or 0.0) * self._steps[name]
            wanted = min(max(link.actuator.safe, link.command - reach), link.command + reach)
            if reach and min(max(wanted, limits[name][0]), limits[name][1]) != link.command:
                demands[name] = wanted
        if not demands:
            self.supervisor.handle(Event.RAMPS_OVER, "disarmed")
        return demands

    def safe_commands(self, now: float = 0.0) -> dict[str, Command]:
        """The last word of a run, which no injected fault holds up. A carriage brakes by a tick."""
        self.tick += 1
        for link in self.links.values():
            link.command = link.actuator.safe
        if self.carriage is not None:
            self.carriage.wind_down(self.time, now)
            self.links[CARRIAGE].command = self.carriage.speed
        return {name: self._message(link, now, False) for name, link in self.links.items()}

    def advance(self) -> None:
        """Move the vessel on by one tick, under the actuators' measured positions."""
        if self.vessel and self.rig.vessel and not self._broken:
            positions = {name: link.position for name, link in self.links.items()}
            inputs = self.channels | positions
            measured = {str(k): inputs[source] for k, source in self.rig.vessel.measured.items()}
            try:
                (self.berth or self.vessel).advance(positions, measured)
                signals = self._measure()
                if not math.isfinite(sum(signals.values())):
                    raise ArithmeticError
                self.signals = signals
            except (ArithmeticError, ValueError):
                self._broken = True
        self.tick += 1
        if self._broken:
            self.supervisor.trip("the vessel's state is not a finite number")
        if self._broken or not self.vessel:
            self.signals = dict(self.signals) if self.vessel else self._measure()
        self.signals["time"] = self.time
        self._sense()

    def close(self) -> None:
        self.governor.close()

    def _state_changed(self) -> None:
        state, reason, self.starting = self.supervisor.state, self.supervisor.reason, True
        self.states = [*self.states[-999:], (self.time, state)]
        if state is State.TRIPPED:
            self.trips = [*self.trips[-99:], (self.time, reason)]
        elif state is State.ARMING:
            self.governor.demands = {}
            self.supervisor.doubt(CONTROLLER)
        self._on_event("state", {"state": state, "reason": reason})

    def _tell(self, kind: str, details: dict[str, str]) -> None:
        if kind == "warning":
            self.warnings = [*self.warnings[-99:], details["text"]]
        self._on_event(kind, details)

    def _measure(self) -> dict[str, float]:
        signals = {"time": self.time}
        if self.vessel:
            signals |= self.vessel.signals()
        for name, link in self.links.items():
            signals[name], signals[f"{name}_command"] = link.position, link.command
        if self.carriage is not None:
            signals["carriage_position"] = self.carriage.position
        if self.berth is not None:
            signals |= self.berth.signals()
        for name, value in self.channels.items():
            signals[f"tank_{name}"] = value
        return signals

    def _sense(self) -> None:
        if self._changes:
            for key, value in self._changes.items():
                self._set(key, value, smooth=True)
            self._on_event("set", {"values": self._changes})
            self._changes = {}
        for key, stimuli in self._stimuli.items():
            if (driven := stimuli.value(self.time)) is not None:
                self._set(key, driven, smooth=False)
        before, self.sensed = self.sensed, dict(self.signals)
        self._fresh_sensors = []
        for name, injector in self._sensors.items():
            reading = injector.apply(self.time, Reading(self.signals[name]))
            self.sensed[name] = before[name] if reading is None else reading.value
            if reading is not None:
                self._fresh_sensors.append(name)
        if self.berth is not None:
            self.sensed["time"] = self.signals["ship_time"]
        guidance, shaft_speed = dict[str, float](), None
        if not self._broken:
            guidance, shaft_speed = self.pilot.guide(self.sensed, self.is_steering)
        if shaft_speed is not None:
            self.governor.setpoint = shaft_speed
        guidance[self.governor.setpoint_signal] = self.governor.setpoint
        self.signals |= guidance
        self.sensed |= guidance

    def _demands(self, limits: Mapping[str, Range]) -> dict[str, float]:
        held = self.berth.actuators if self.berth and not self.berth.run else None
        try:
            demands = self._ask_controllers(limits) if held is None else {}
        except (Exception, SystemExit) as error:  # a user's controller may raise anything
            self.supervisor.trip(failure(error))
            return {}
        for name, link in self.links.items():
            if link.actuator.signal is not None and name not in (held or ()):
                demands[name] = link.actuator.gain * self.sensed[link.actuator.signal]
        for name, value in demands.items():
            if name not in self.links:
                self.supervisor.trip(f"the controller asked for `{name}`, which is no actuator")
            elif name == CARRIAGE and self.carriage is not None:
                self.supervisor.trip("the controller asked for the carriage, which is not its own")
            elif not math.isfinite(value):
                self.supervisor.trip(f"the demand on `{name}` is not a finite number")
        return demands

    def _ask_controllers(self, limits: Mapping[str, Range]) -> dict[str, float]:
        if self.starting:
            self.starting = False
            self.governor.reset()
            self.pilot.reset()
        demands = self.pilot.demands(self.sensed)
        return demands | {k: float(v) for k, v in self.governor.step(self.sensed, limits).items()}
