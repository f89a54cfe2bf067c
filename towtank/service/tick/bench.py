"""The closed loop's side of a run: its tick, and its messages over MQTT."""

import asyncio
import math
import time
from collections.abc import Mapping
from typing import Any

from towtank.common.arrays import Block
from towtank.common.errors import UnavailableError
from towtank.control.messages import Command
from towtank.control.supervisor import State
from towtank.daq.recording.format import LOOP
from towtank.estimate.result import TowResult
from towtank.loop.closed_loop import ClosedLoop
from towtank.loop.offline import LocalBench, SignalLog
from towtank.mqtt import payloads
from towtank.service.capture.tank import Tank
from towtank.service.journal import Journal
from towtank.service.tick.lateness import Lateness
from towtank.sim.vessel.ranges import range_warnings, top_speed

LOCKSTEP_PATIENCE = 10.0  # s
_REPEAT = 0.1  # s between repeats of an unanswered tick
_CATCHING_UP = 0.005  # s between messages while late ticks are made up
_BLOCK = 0.1  # s of ticks in one recorded block


class Bench:
    def __init__(
        self, loop: ClosedLoop, tank: Tank | None, journal: Journal, pace: float, keep: bool
    ) -> None:
        """With `keep`, every signal stays in memory, for a scenario's checks."""
        self.loop, self._tank, self._journal, self._pace = loop, tank, journal, pace
        self.lateness = Lateness()
        self.muted = False
        """Another service has the name, so nothing may be commanded."""
        self.kept: list[Block] = []
        self.final: dict[str, float] = {}
        self._keep, self._log = keep, SignalLog(list(loop.signals))
        self._block_ticks = math.ceil(_BLOCK * loop.rig.loop.rate)
        self._local = LocalBench(loop) if math.isinf(pace) else None
        self._answered, self._answer = -1, asyncio.Event()
        self._fastest = 0.0
        self._inputs = {
            name: f"the instrument `{name}`"
            for name, each in loop.rig.instruments.items()
            if set(each.outputs) & set(loop.channels)
        }
        for name, source in self._inputs.items():
            loop.supervisor.watch(source, grace=2 / loop.rig.instruments[name].rate)
        if tank is not None:
            tank.results.on_tow, tank.results.on_withdrawn = self._offer, self._withdraw

    def topics(self) -> list[str]:
        names = () if self._local else self.loop.links
        feedback = [f"actuators/{name}/feedback" for name in names]
        return feedback + ["demands"] * self.loop.governor.outside

    @property
    def depends_on_broker(self) -> bool:
        """Whether commands are crossing it. In lockstep, time just waits for it."""
        running = self.loop.supervisor.state is State.RUNNING
        return running and not self._local and bool(self.loop.links)

    def now(self) -> float:
        """The clock by which silence is timed."""
        return self.loop.time if self._local else time.monotonic()

    def _withdraw(self) -> None:
        if self.loop.vessel is not None:
            self.loop.vessel.hull.withdraw()

    def _offer(self, tow: TowResult) -> None:
        vessel = self.loop.vessel
        if vessel is not None and vessel.hull.offer(tow):
            if not vessel.hull.share:
                self._journal.notify("The vessel is taking over the tank's estimate.")
            assert tow.estimate is not None
            self._journal.event("adopted", {"estimate": tow.estimate.to_json()})

    def receive(self, topic: str, message: dict[str, Any]) -> None:
        if topic != "demands":
            if not self.loop.feedback(topic.split("/")[1], payloads.feedback(message), self.now()):
                raise payloads.RefusedError("out of order")
            return
        tick, values = (
            payloads.typed(message.get("tick"), int),
            payloads.numbers(message.get("values")),
        )
        if message.get("run") != self.loop.run:
            raise payloads.RefusedError("other run")
        if not values or not set(values) <= set(self.loop.links):
            raise payloads.RefusedError("malformed")
        age = (self.loop.tick - tick) * self.loop.step / self._pace
        late = tick != self.loop.tick if self._local else age > self.loop.rig.supervisor.timeout
        if late or not self._answered < tick <= self.loop.tick:
            raise payloads.RefusedError("out of order")
        self._answered = tick
        self.loop.demand(values, self.now())
        self._answer.set()

    async def keep_time(self, origin: float, duration: float) -> None:
        """Tick at absolute deadlines, never early. Late ticks are all made up."""
        period, last = self.loop.step / self._pace, round(min(duration, 1e12) / self.loop.step)
        breathed = sent = origin
        for tick in range(last + 1):
            deadline = origin + tick * period
            if (now := time.monotonic()) >= deadline and (
                self._pace <= 1 or now > breathed + 0.001
            ):
                await asyncio.sleep(0)
                breathed = time.monotonic()
            while (now := time.monotonic()) < deadline:
                await asyncio.sleep(deadline - now)
                breathed = deadline
            overrun = self.lateness.add(now - deadline, period)
            if overrun and self._pace == 1:
                self.loop.supervisor.overran(tick)
            self._advance()
            commands = self.loop.decide(now)
            # The next tick is due already, and would outdate these messages at once.
            if not overrun or now > sent + _CATCHING_UP or tick == last:
                self._send(commands)
                self._send_sensors()
                sent = now
            self._note()

    async def step_flat_out(self) -> None:
        """One tick, in lockstep with an outside controller if there is one."""
        assert self._local is not None
        self._advance()
        self._send_sensors()
        if self.loop.governor.outside:
            await self._await_demand()
        self._local.exchange()
        self.lateness.add(0.0, 1.0)
        self._note()

    async def _await_demand(self) -> None:
        end = time.monotonic() + LOCKSTEP_PATIENCE
        while self._answered < self.loop.tick:
            self._answer.clear()
            try:
                async with asyncio.timeout(_REPEAT):
                    await self._answer.wait()
            except TimeoutError:
                if time.monotonic() > end:
                    raise UnavailableError(
                        f"The outside controller did not answer tick {self.loop.tick} within "
                        f"{LOCKSTEP_PATIENCE:g} s."
                    ) from None
                self._send_sensors()

    def _advance(self) -> None:
        if self._inputs and self._tank is not None:
            latest = self._tank.chain.latest()
            self.loop.channels |= {k: latest[k] for k in self.loop.channels if k in latest}
            for name, source in self._inputs.items():
                age = self._journal.clock() - self._tank.streams[name].latest_arrival
                self.loop.supervisor.heard(
                    source, self.now() - age / (1 if self._local else self._pace)
                )
        if self.final:
            self.loop.advance()

    def _send(self, commands: Mapping[str, Command | None]) -> None:
        if not self.muted:
            for name, command in commands.items():
                if command is not None:
                    self._journal.publish(
                        f"actuators/{name}/command", command._asdict(), latest=True
                    )

    def _send_sensors(self) -> None:
        if self._journal.link is not None and not self.muted:
            message = {"tick": self.loop.tick, "time": self.loop.time, "values": self.loop.sensed}
            self._journal.publish("sensors", message, latest=True)

    def _note(self) -> None:
        self.final = self.loop.signals
        self._log.add(self.final)
        if len(self._log) >= self._block_ticks:
            self.flush()

    def flush(self) -> None:
        if len(self._log):
            block = self._log.take()
            self._journal.record(LOOP, self.loop.time, block)
            if self._keep:
                self.kept.append(block)
            self._fastest = max(self._fastest, top_speed(block))

    def stop(self) -> None:
        """Send the safe values, whatever the reason for ending."""
        self.flush()
        if self.final and not self._local:
            self._send(self.loop.safe_commands())

    def health(self) -> dict[str, Any]:
        return {"rate": self.loop.rig.loop.rate, **self.lateness.summary()}

    def warnings(self) -> list[str]:
        vessel = self.loop.vessel.warnings if self.loop.vessel else []
        late = [text for text in vessel if text not in self._journal.warnings]
        return late + range_warnings(self.loop.rig, self._fastest)
