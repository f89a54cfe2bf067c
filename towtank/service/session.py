"""One run, whatever its clock: joins its parts, watches them, and begins and ends it.

This is the process that the user starts. It captures, and waits for no port, disk or child.
"""

import math
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.broker import Broker
from towtank.config.rig import Rig
from towtank.control.checks import Verdict
from towtank.control.states import TABLE, Event
from towtank.control.supervisor import Supervisor
from towtank.daq.port import PortEvent
from towtank.estimate.result import TowResult
from towtank.loop.wiring import alarmed_channels, used_instruments
from towtank.service import inbox, orders
from towtank.service.capture.archive import Archive
from towtank.service.capture.watch import expired_calibrations
from towtank.service.journal import Journal
from towtank.service.options import Options
from towtank.service.processes.keeper import Keeper
from towtank.service.programme.programme import Programme
from towtank.service.recordings import Recordings
from towtank.service.status import Status
from towtank.service.tank import Tank
from towtank.service.tick import messages as m
from towtank.service.tick import parking
from towtank.service.tick.proxy import TickProxy
from towtank.service.world import Publisher, Start, World

HEALTH_EVERY = 0.2  # s
_TICK_PATIENCE, _ANALYSIS_PATIENCE = 1.5, 20.0  # s, at the end
_SLOW = 2.0  # s, after which a wait is explained

Waits = Iterator[None]
"""A sequence that yields whenever it must wait for the world to go on."""


class Session:
    def __init__(
        self,
        rig: Rig,
        options: Options,
        world: World,
        broker: Broker | None,
        on_done: Callable[[], None],
        lockstep: tuple[Start, Callable[[], float]] | None = None,
    ) -> None:
        """`on_done` is called when the run has nothing more to do.

        A run flat out gives `lockstep`: what stands for the tick's process, and its clock.
        """
        self.rig, self.options, self._world, self._on_done = rig, options, world, on_done
        self._origin, self._live = math.inf, lockstep is None
        start, clock = lockstep or (world.start, lambda: max(0.0, self.run_time(world.now())))
        self.journal = journal = Journal(options.run, clock, options.notify)
        self.status = status = Status(journal, self._publish_time)
        # The pace at which the bytes arrived, which sets how long the clocks wait for them.
        pace = options.recording.pace if options.recording else options.pace if self._live else 1.0
        self.archive = Archive(world, journal, options.stem or rig.name, pace)
        self.tick: TickProxy | None = None
        self.tank: Tank | None = None
        if rig.has_loop:
            duration = options.duration or math.inf
            setup = m.Setup(rig, options.run, options.pace, options.scenario, duration, broker)
            setup = setup._replace(position=options.agenda.position if options.agenda else None)
            self.tick = TickProxy(setup, world, start, journal, status, on_done, self._reported)
        if rig.instruments:
            self.tank = Tank(
                rig,
                pace,
                world,
                journal,
                self._offer,
                self._free_since,
                self._took,
                flat_out=not self._live,
            )
        self.keepers: list[Keeper] = [self.tank.analysis.keeper] if self.tank else []
        self.recordings = Recordings(rig, self.archive, journal, status, self.tank, self.tick)
        self.inbox = inbox.Inbox(self)
        agenda = options.agenda
        self.programme = Programme(agenda, self, world, on_done) if agenda else None
        self.inbox.actions |= self.programme.actions() if self.programme else {}
        self._supervisor = Supervisor(rig.supervisor, rig.loop.rate, self._supervised)
        self._switches = orders.Switches(self._supervisor, clock)
        self._for_loop, self._alarmed = used_instruments(rig), alarmed_channels(rig)
        for name, stream in self.tank.streams.items() if self.tank else ():
            stream.keeps_reads = name in self._for_loop and bool(self._alarmed)
        self.verdicts: list[Verdict] = []
        self.interrupted = self.ending = False
        self.link: Publisher | None = None
        if broker is not None:
            if rig.broker.url is not None:  # it is up already, unlike an embedded one
                self.load_display()
            will = status.message(offline=True)
            self.link = world.connect(
                broker, rig.name, inbox.TOPICS, self.inbox.receive, self._link_changed, will
            )

    def run_time(self, now: float) -> float:
        return (now - self._origin) * self.options.pace

    def load_display(self) -> None:
        """Before the link is up: its filter may load for longer than a broker bears silence."""
        if self.tank is not None:
            self.tank.chain.display()

    def take_name(self) -> None:
        """Speak on the broker from now on."""
        self.journal.link, self.status.has_name = self.link, True

    def get_ready(self) -> Waits:
        while not all(each.running for each in self.keepers) or (
            self.tick and not self.tick.report
        ):
            for keeper in self.keepers:
                keeper.check()
            if self.tick is not None:
                self.tick.check_start()
            yield

    def begin(self) -> Waits:
        """Start the recording, and arm a rig that may be armed."""
        options, journal, causes = self.options, self.journal, list[str | None]()
        where, overwrite = (
            (options.out, options.overwrite) if options.out else (options.folder, None)
        )
        recorder = self.archive.open(self.recordings.rig_in_force(), where, overwrite)
        self.archive.when_open(recorder, causes.append, patient=True)
        yield from self._until(lambda: causes, _SLOW)
        if not causes:
            journal.notify(f"Waiting for the disk to make {where}…")
        yield from self._until(lambda: causes, math.inf)
        if causes[0] is not None:
            hint = "" if options.out else " Give --out."
            raise InputError(f"{where}: cannot be written: {causes[0]}.{hint}")
        self._origin = self._world.now()
        self.archive.use(recorder)
        options.on_recording(self.archive.paths[0])
        arm = options.arm or not self.rig.real_actuators
        if self.programme is not None:
            self.programme.begin()
        if self.tick is not None:
            self.tick.send(m.Begin(self._origin, arm))
        stale = [] if options.recording else expired_calibrations(self.rig, date.today())
        known = self.tick.report.warnings if self.tick and self.tick.report else []
        for text in (*options.notes, *stale, *known):
            journal.warn(text)
        if not arm:
            first = self.rig.real_actuators[0]
            journal.notify(f"Not armed: `{first}` gets only its safe value. See --arm.")
        elif self.tick is None and not self.status.trips:
            self.supervise({"action": "arm", "seen": journal.clock()})
        self.status.publish()
        self._watch()

    def port_event(self, event: PortEvent) -> bool:
        """Return whether the stream may have slipped, so that its device should be restarted."""
        assert self.tank is not None
        name, at = event.instrument, self.run_time(event.time)
        if event.kind == "opened":
            self.tank.opened(name, at)
            self.tank.watch.noted(name, event.cause)
        elif event.kind == "failed":
            self.tank.watch.failed(name, event.cause)
        else:
            self.feed(name, at, event.data)
        return event.kind == "data" and self.tank.streams[name].doubtful

    def feed(self, instrument: str, arrival: float, data: bytes) -> None:
        assert self.tank is not None
        counts = self.tank.streams[instrument].counts
        overloads = counts.overloaded
        self.tank.feed(instrument, arrival, data)
        if counts.overloaded > overloads and self.tick and self.rig.drives_carriage:
            self.tick.send(m.Overloaded(instrument))
        if self.tick is not None and instrument in self._for_loop:
            chain, stream = self.tank.chain, self.tank.streams[instrument]
            latest, channels = chain.latest(), self._for_loop[instrument]
            samples = {k: stream.just_read(k) for k in channels if k in self._alarmed}
            readings = {k: latest[k] for k in channels if k in latest}
            self.tick.send(m.Values(readings, chain.tare, samples))

    def supervise(self, order: orders.Order) -> None:
        """A rig without a loop has no tick, and still has its states."""
        self._switches.work(order)
        self._supervisor.check(0.0, {"time": 0.0})

    def give_way(self, reason: str) -> None:
        self.status.has_name = False
        if self.tick is not None:
            self.tick.send(m.Trip(reason, mute=True))
        else:
            self._supervisor.trip(reason)

    def health(self) -> dict[str, Any]:
        journal, link, report = self.journal, self.journal.link, self.tick and self.tick.report
        nothing: dict[str, Any] = {"stage": None, "latest": {}, "estimate": None, "instruments": {}}
        processes = {keeper.job: keeper.state for keeper in self.keepers}
        return {
            "time": journal.clock(),
            "state": self.status.state,
            "reason": self.status.reason,
            **(self.tank.health() if self.tank else nothing),
            "loop": report and {"rate": self.rig.loop.rate, **report.lateness},
            "signals": report.final if report else {},
            "settings": report.settings if report else {},
            "actuators": report.actuators if report else {},
            "broker": link
            and {
                "url": str(link.address),
                "connected": link.connected,
                "unsent": link.dropped,
                "refused": self.refused(),
            },
            "recording": self.archive.health(),
            "processes": processes | ({"tick": self.tick.state} if self.tick else {}),
            "warnings": journal.warnings[-20:],
        } | ({"programme": self.programme.health()} if self.programme else {})

    def refused(self) -> dict[str, int]:
        counts = self.journal.refused.copy()
        counts.update(self.tick.report.refused if self.tick and self.tick.report else {})
        return dict(counts)

    def end(self, reason: str, *, continued: bool = False) -> Waits:
        """The safe values first. The first yield comes before the ports need be closed."""
        self.ending = True
        self.recordings.end()
        tick, tank = self.tick, self.tank
        if tick is not None:
            tick.end()
        yield
        try:
            if tick is not None:
                patience = _TICK_PATIENCE + parking.PATIENCE * bool(self.rig.real_actuators)
                patience += parking.braking_time(self.rig) / min(self.options.pace, 1.0)
                yield from self._until(lambda: tick.stopped or tick.failure, patience)
                if not (tick.stopped or tick.failure):
                    tick.give_up()
                self.verdicts = tick.verdicts()
            for verdict in self.verdicts:
                self.journal.event("verdict", vars(verdict))
            if tank is not None:
                tank.finish(continued=continued)
                yield from self._until(lambda: tank.analysis.is_answered, _ANALYSIS_PATIENCE)
                tank.give_up_unless_answered()
        finally:
            self.archive.close(reason, continued=continued)
        while self.archive.closing:
            yield
            self.archive.check()
        if (programme := self.programme) is not None:
            yield from self._until(programme.is_stored, _SLOW)
            programme.close()
        if tank is not None and self.archive.failure:
            tank.results.repeat()
        self.status.publish(offline=True)

    def _until(self, done: Callable[[], object], patience: float) -> Waits:
        end = self._world.now() + patience
        while not done() and self._world.now() < end:
            yield

    def _watch(self) -> None:
        """Five times a second."""
        self._world.call_at(self._world.now() + HEALTH_EVERY, self._watch)
        before = self.archive.failure
        self.archive.check()
        if self.tank is not None and self.archive.failure != before:
            self.tank.results.repeat()
        for keeper in self.keepers if self._live else ():
            keeper.check()
        if self.ending:
            return
        if self._live:
            self._watch_live()
        health = self.health()
        self._publish_health(health)
        if self._live:
            self.options.on_health(health)

    def _publish_health(self, health: dict[str, Any], *, first: bool = False) -> None:
        if self.status.has_name:
            self.journal.publish("health", health, first=first)
            if self.tick is None:  # so that a script has one place to find the time
                sensors = {"tick": 0, "time": health["time"], "values": {}}
                sensors["supervisor_state"] = health["state"]
                self.journal.publish("sensors", sensors, first=first)

    def _publish_time(self) -> None:
        """A `reset` must bear a time from after the trip."""
        if self.journal.has_begun:
            self._publish_health(self.health(), first=True)

    def _free_since(self, loads: list[str]) -> float | None:
        """Since when the loop has not acted on any of these. None if it does now."""
        if not any(name in loads for channels in self._for_loop.values() for name in channels):
            return -math.inf
        return self.status.disarmed if TABLE[Event.ZERO][self.status.state] else None

    def _watch_live(self) -> None:
        if self.tick is not None:
            self.tick.check()
        if self.tank is not None and self.options.playback is None:
            self.tank.watch.check()
        if self.programme is not None:
            self.programme.step()
        if self.options.scenario is None:
            self.recordings.roll_over()

    def _took(self, samples: Floats) -> None:
        if self.programme is not None:
            self.programme.took_samples(samples)

    def _reported(self) -> None:
        if self.programme is not None and self.journal.has_begun:
            self.programme.reported()

    def _offer(self, tow: TowResult | None) -> None:
        if self.tick is not None and self.rig.vessel and self.rig.vessel.live_estimate:
            self.tick.send(m.Offer(tow))

    def _supervised(self) -> None:
        self._switches.changed()
        self.status.change(self._supervisor.state, self._supervisor.reason, self.journal.clock())

    def _link_changed(self, connected: bool) -> None:
        if self.journal.link is None:
            return
        if connected:
            self.journal.notify("The broker is back.")
            self.status.publish()
        else:
            where, when = self.journal.link.address, self.journal.clock()
            self.journal.warn(f"The broker at {where} went away at {when:.1f} s.")
