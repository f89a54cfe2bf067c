"""Ticks at absolute deadlines, never early. Late ticks are all made up."""

import math
from typing import Any

from towtank.common.silence import Silence
from towtank.control.states import ARMED, State
from towtank.control.supervisor import trip_warning
from towtank.service.programme import saved
from towtank.service.programme.kept import KeptFile
from towtank.service.tick import messages as m
from towtank.service.tick import parking
from towtank.service.tick.bench import Bench
from towtank.service.tick.telling import Telling
from towtank.service.world import Hear, World

_REPORT_EVERY = 0.1  # s
_CATCHING_UP = 0.005  # s between messages while late ticks are made up
_ACTUATOR_START = 30.0  # s
_LISTENING = 0.25  # s in which an actuator of a simulated one's name would be heard
_SILENCE = 1.0  # s at the least, from capture or the broker
CAPTURE_HUNG = "the process that records does not answer"


class Ticker:
    def __init__(self, setup: m.Setup, world: World, tell: Hear) -> None:
        self._setup, self._world = setup, world
        self._telling = Telling(world, tell, self._clock, self._behind)
        self._tell, self._origin = self._telling.tell, math.inf
        self._patience = max(_SILENCE, setup.rig.supervisor.timeout)
        self._connected = math.inf
        self.bench = Bench(setup, world, self._tell, self._clock, self._close_tick)
        loop = self.bench.loop
        self._period = loop.step / setup.pace
        self._last = round(min(setup.duration, 1e12) / loop.step)
        self._tick = 0
        self._opened = self._sent = self._reported = self._began = world.now()
        self._in_tick = self._overrun = self.ended = self._braking = False
        self._position: KeptFile | None = None
        self._capture = Silence()
        self._get_ready()

    def receive(self, message: Any) -> None:
        self._capture.heard()
        if isinstance(message, m.Begin):
            self._origin, self._opened = message.origin, self._world.now()
            self.bench.begin(message.arm)
            self._open_tick()
            self._keep_in_touch()
        elif isinstance(message, m.End):
            self.end()
        elif not self.ended:
            self.bench.receive(message)

    def end(self) -> None:
        if not self.ended:
            self.ended, self.bench.inbox.in_charge = True, False
            self.bench.send_safe_values()
            now = self._world.now()
            self._brake(now + self._period, now + parking.braking_time(self._setup.rig))

    def orphan(self) -> None:
        """Capture is gone. Only the tick sees where a moving carriage stops, so it stores that."""
        self.trip_aloud("the process that records has ended")
        carriage, path = self.bench.loop.carriage, self._setup.position
        if carriage is not None and carriage.is_braking and path is not None:
            self._position = KeptFile(self._world, path)
        self.end()

    @property
    def is_busy(self) -> bool:
        """After its end."""
        return self._braking or not (self._position is None or self._position.is_stored)

    def _brake(self, due: float, end: float) -> None:
        """A carriage is braked tick by tick, as after a trip."""
        carriage, now = self.bench.loop.carriage, self._world.now()
        self._braking = carriage is not None and carriage.is_braking and now < end
        if carriage is not None and self._position is not None:
            self._position.put(saved.place_to(carriage.state().reach))
        if self._braking:
            if now >= due:
                self.bench.send_safe_values()
                due += self._period
            self._world.call_at(due, lambda: self._brake(due, end))
        else:
            self._park(parking.Parking(self.bench.loop, self._world.now()))

    def _park(self, parked: parking.Parking) -> None:
        if not parked.is_over(now := self._world.now()):
            self.bench.send_safe_values()
            self._world.call_at(now + 0.02, lambda: self._park(parked))
            return
        stuck, slow = parked.findings(now)
        for text in stuck + slow:
            self.bench.warn(text)
        self._tell(m.Stopped(self.bench.report(last=True), " ".join(stuck) or None))
        self._telling.flush()

    def trip_aloud(self, reason: str) -> None:
        """Where capture, which otherwise speaks for the service, cannot."""
        bench = self.bench
        if bench.supervisor.state is not State.TRIPPED and not self.ended:
            bench.supervisor.trip(reason)
            run, time = bench.loop.run, bench.loop.time
            text = trip_warning(time, reason)
            bench.publish("events", {"run": run, "time": time, "kind": "warning", "text": text})
            if reason == CAPTURE_HUNG:  # if it has died, its will says so
                bench.publish(
                    "status", {"run": run, "state": "tripped", "reason": reason}, retain=True
                )

    def _clock(self) -> float:
        return max(0.0, (self._world.now() - self._origin) * self._setup.pace)

    def _behind(self) -> float:
        return max(0.0, self._world.now() - self._origin - self._tick * self._period)

    def _get_ready(self) -> None:
        rig, links, now = self._setup.rig, self.bench.loop.links, self._world.now()
        answered = all(links[name].answered for name in rig.simulated_actuators)
        self._connected = min(self._connected, now) if self.bench.is_ready else math.inf
        shared = bool(rig.broker.url and rig.simulated_actuators)
        listened = now >= self._connected + _LISTENING * shared
        if listened and (answered or now > self._began + _ACTUATOR_START):
            self._tell(m.Ready(self.bench.report()))
        else:
            self._world.call_at(now + 0.01, self._get_ready)

    def _open_tick(self) -> None:
        if self.ended:
            return
        bench, now = self.bench, self._world.now()
        deadline = self._origin + self._tick * self._period
        if now < deadline:
            self._world.call_at(deadline, self._open_tick)
            return
        # The actuators have expired meanwhile, so the commands must not simply go on.
        stall, self._opened = now - self._opened - self._period, now
        commanding = bench.supervisor.state in ARMED and bench.loop.links
        if commanding and stall > self._setup.rig.supervisor.timeout:
            bench.supervisor.trip(f"the tick stalled for {stall:.2f} s")
        self._overrun = bench.lateness.add(now - deadline, self._period)
        if self._overrun and self._setup.pace == 1:
            bench.supervisor.overran(self._tick)
        bench.advance()
        bench.consult()
        self._in_tick = True
        self._close_tick()

    def _close_tick(self) -> None:
        if not self._in_tick or self.bench.waiting or self.ended:
            return
        now, last, self._in_tick = self._opened, self._tick == self._last, False
        # The next tick is due already, and would outdate these messages at once.
        send = not self._overrun or now > self._sent + _CATCHING_UP or last
        self.bench.close_tick(send=send)
        if send:
            self._sent = now
            self._telling.published(self.bench.loop.time)
        self._tick += 1
        if now >= self._reported + _REPORT_EVERY:
            self._reported = now
            self._world.call_at(now, self._report)  # after the commands have left
        if last:
            self._tell(m.Done())
        else:
            self._world.call_at(self._origin + self._tick * self._period, self._open_tick)

    def _report(self) -> None:
        if not self.ended:
            self._tell(self.bench.report())

    def _keep_in_touch(self) -> None:
        """Also where ticks are far apart, or one waits for its controller."""
        if self.ended:
            return
        now = self._world.now()
        if now > self._reported + 2 * _REPORT_EVERY:
            self._reported = now
            self._report()
        if self._capture.seconds(now) > self._patience:
            self.trip_aloud(CAPTURE_HUNG)
        if self.bench.supervisor.state is State.ARMING and self.bench.loop.links:
            self._try_broker(now)
        self._world.call_at(now + 2 * _REPORT_EVERY, self._keep_in_touch)

    def _try_broker(self, now: float) -> None:
        """While no actuator speaks, nothing else would show that a stop cannot get through."""
        if now > self.bench.inbox.echoed + self._patience:
            self.bench.supervisor.trip(f"the broker fell silent for {self._patience:g} s")
        self.bench.send_echo()
