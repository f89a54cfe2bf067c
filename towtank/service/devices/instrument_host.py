"""Serves simulated instruments on virtual ports, in a child process."""

import tempfile
import time
from pathlib import Path

from towtank.config.rig import Rig
from towtank.service.processes.child import Parent
from towtank.sim.devices.instruments import Playback, SimulatedLab
from towtank.sim.devices.virtual_port import VirtualPort, virtual_port

_BUFFER = 1 << 20  # bytes that a device keeps for a host that does not read
_POLL = 0.002
_SETTLE = 0.25  # s after a port is opened, since opening it clears its buffer


class DeviceHost:
    def __init__(
        self, lab: SimulatedLab, ports: dict[str, VirtualPort], burst: float, pace: float
    ) -> None:
        self._lab, self._ports, self._pace = lab, ports, pace
        self._burst = max(burst / pace, _POLL)
        self._pending = {name: bytearray() for name in ports}
        self._replug: dict[str, float] = {}
        self._origin = time.monotonic()
        self._due = 0.0

    @property
    def time(self) -> float:
        return (time.monotonic() - self._origin) * self._pace

    @property
    def drained(self) -> bool:
        return not any(self._pending.values())

    def unplug(self, name: str, seconds: float) -> None:
        self._ports[name].unplug()
        self._replug[name] = self.time + seconds

    def work(self, *, lossless: bool) -> None:
        """Answer, and send a burst if one is due. `lossless` waits for a slow host."""
        now, wall = self.time, time.monotonic()
        burst = wall >= self._due
        if burst:
            self._due = max(self._due + self._burst, wall)
        for name, port in self._ports.items():
            device, pending = self._lab.devices[name], self._pending[name]
            if now >= self._replug.get(name, float("inf")):
                del self._replug[name]
                port.plug()
                device.power_on()
            if burst and not (lossless and len(pending) > _BUFFER):
                pending += self._lab.emit(name, now)
            if port.connected():
                pending += device.receive(port.read())
                while pending and (written := port.write(pending[:4096])):
                    del pending[:written]
            if not lossless and (len(pending) > _BUFFER or not port.connected()):
                pending.clear()
        time.sleep(_POLL / 10 if not self.drained else min(_POLL, max(0.0, self._due - wall)))


def serve(
    parent: Parent, rig: Rig, names: list[str], pace: float, playback: Playback | None
) -> None:
    """Answers with the ports, and for a playback with "done". Takes `tow` and `unplug` orders."""
    lab = SimulatedLab(rig, names, playback)
    with tempfile.TemporaryDirectory(prefix="towtank-ports-") as folder:
        ports = {name: virtual_port(Path(folder, name)) for name in names}
        host = DeviceHost(lab, ports, rig.simulation.burst, pace)
        parent.tell({name: port.url for name, port in ports.items()})
        told = False
        while not parent.gone.is_set():
            match None if parent.orders.empty() else parent.orders.get():
                case ("tow",):
                    if playback is not None:
                        while not ports[names[0]].connected() and not parent.gone.wait(0.01):
                            pass
                        parent.gone.wait(_SETTLE)
                    host.work(lossless=playback is not None)
                    lab.start_tow(host.time)
                case ("unplug", name, seconds):
                    host.unplug(name, seconds)
            host.work(lossless=playback is not None)
            if playback is not None and playback.finished and host.drained and not told:
                parent.tell("done")
                told = True
