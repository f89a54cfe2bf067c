"""Simulated devices. Each answers its protocol's dialogue and streams its frames."""

import re
from typing import Protocol

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.knots import KNOT
from towtank.config.protocols import QSB_RATE
from towtank.config.rig import Rig
from towtank.daq.files.run import Run
from towtank.daq.protocols import amti, dataq, nmea, qsb
from towtank.sim.devices.gsv import Gsv
from towtank.sim.devices.measuring import Measuring
from towtank.sim.devices.sensor import Sensor
from towtank.sim.devices.tank import SimulatedTank, Tank


class Device(Protocol):
    def power_on(self, *, configured: bool = False) -> None:
        """Return to the state after a power cut, or to that after the dialogue."""

    def receive(self, data: bytes) -> bytes:
        """Return the answer to a host's bytes."""

    def emit(self, until: float) -> bytes:
        """Return the frames that are due by a time."""


class Lines(Measuring):
    def power_on(self, *, configured: bool = False) -> None:
        super().power_on(configured=True)

    def _encode(self, values: Floats) -> bytes:
        whole = ("count", "encoder")
        forms = [
            "%d" if name in whole else "%.6f" if name in ("time", "position") else "%.6g"
            for name in self.instrument.channels
        ]
        return ((",".join(forms) + "\r\n") * len(values) % tuple(values.flat)).encode()


class Nmea(Lines):
    def _encode(self, values: Floats) -> bytes:
        bodies = (
            b"IIVHW,,T,,M,%.3f,N,%.3f,K" % (speed / KNOT, speed * 3.6) for speed in values[:, 0]
        )
        return b"".join(b"$%s*%02X\r\n" % (body, nmea.checksum(body)) for body in bodies)


class Qsb(Measuring):
    """It is deaf while it boots, and its count wraps at 500 until it is told otherwise."""

    BOOT = 0.25  # s from the first byte, which stands in for the pulse on DTR

    def power_on(self, *, configured: bool = False) -> None:
        super().power_on(configured=configured)
        self._awake: float | None = 0.0 if configured else None
        self._wrap = 2**32 if configured else 500

    def receive(self, data: bytes) -> bytes:
        if data and self._awake is None:
            self._awake = self._now + self.BOOT
        if self._awake is None or self._now < self._awake:
            return b""
        answer = b""
        for command in self._commands(data):
            if command in (b"S0E", b"R0E"):
                self._streaming = command == b"S0E"
            elif command in qsb.SETTINGS:
                self._wrap = 2**32 if command == qsb.COUNT_MODE else self._wrap
                answer += b"w %s %08X 00000000 !\r\n" % (command[1:3], int(command[3:], 16))
            else:
                answer += b"e 00 00000000 00000000 !\r\n"
        return answer

    def _encode(self, values: Floats) -> bytes:
        return b"".join(
            b"s 0E %08X %08X !\r\n" % (int(count) % self._wrap, round(time * QSB_RATE) % 2**32)
            for count, time in values.tolist()
        )


class Dataq(Measuring):
    """As the vendor's examples leave it, with `deca 3`. It is a DI-2108 if the rig allows."""

    def power_on(self, *, configured: bool = False) -> None:
        super().power_on(configured=configured)
        self.model = b"2108" if self.instrument.dataq.range == 10 else b"4108"
        self._deca = 1 if configured else 3

    def receive(self, data: bytes) -> bytes:
        answer = b""
        for command in self._commands(data):
            if command == b"start 0":
                self._streaming = True
            elif command == b"stop" or not self._streaming:
                self._streaming = False
                if deca := re.fullmatch(rb"deca ([1-9]\d*)", command):
                    self._deca = int(deca[1])
                answer += command + (b" " + self.model) * (command == b"info 1") + b"\r"
        return answer

    def _encode(self, values: Floats) -> bytes:
        offset, factor = dataq.conversion(self.instrument)
        counts = np.round(self._at_rate(values, self.instrument.rate / self._deca) / factor)
        counter = np.array(self.instrument.dataq_inputs) == dataq.COUNTER
        counts[:, counter] %= 65536
        return bytes(np.clip(counts - offset, -32768, 32767).astype("<i2").tobytes())


class Amti(Measuring):
    def receive(self, data: bytes) -> bytes:
        answers = {amti.ZERO: amti.ZEROED + bytes(12), amti.START: amti.STARTED}
        answers |= {command: command for command, _ in amti.RATES.values()}
        answer = b""
        for command in (bytes((byte,)) for byte in data):
            if command in (amti.START, amti.STOP):
                self._streaming = command == amti.START
            answer += answers.get(command, b"")
        return answer

    def _encode(self, values: Floats) -> bytes:
        words = np.full((len(values), self.instrument.amti.words), 2048)
        counts = np.round(values / amti.volts_per_count(self.instrument)) + 2048
        words[:, : values.shape[1]] = np.clip(counts, 0, 4095)
        return bytes((words | np.arange(words.shape[1]) << 12).astype("<u2").tobytes())


DEVICES = {"lines": Lines, "gsv": Gsv, "dataq": Dataq, "amti": Amti, "qsb": Qsb, "nmea": Nmea}


class Playback:
    """A dynamometer that sends a recorded run as lines of time, force and speed."""

    CHANNELS = ("time", "fx", "speed")

    def __init__(self, run: Run) -> None:
        table = np.column_stack((run.time, run.force, run.speed))
        self._table = table[np.isfinite(table).all(axis=1)]
        self._due = self._table[:, 0] - run.time[0]
        self.duration = float(run.time[-1] - run.time[0])
        self._sent = 0

    @property
    def finished(self) -> bool:
        return self._sent == len(self._table)

    def power_on(self, *, configured: bool = False) -> None:
        """It has nothing to forget."""

    def receive(self, data: bytes) -> bytes:
        return b""

    def emit(self, until: float) -> bytes:
        first, self._sent = self._sent, int(np.searchsorted(self._due, until, side="right"))
        rows = self._table[first : self._sent]
        return ("%r,%r,%r\n" * len(rows) % tuple(rows.ravel().tolist())).encode()


class SimulatedLab:
    """A rig's simulated instruments, on one time. Times count from when it is made."""

    def __init__(
        self, rig: Rig, names: list[str], playback: Playback | None = None, tank: Tank | None = None
    ) -> None:
        """`tank` takes the place of the scripted one."""
        self._tank = None if playback else tank or SimulatedTank(rig.simulation)
        self._sensors = [Sensor(rig, name, self._tank) for name in names if self._tank]
        made: list[Device] = [DEVICES[each.instrument.protocol](each) for each in self._sensors]
        self.devices = dict(zip(names, [playback] if playback else made, strict=True))
        self._began: float | None = None

    def start_tow(self, time: float) -> None:
        if self._began is None:
            self._began = time
            for sensor in self._sensors:
                sensor.reseed(time)
        for sensor in self._sensors:
            sensor.forget()
        if isinstance(self._tank, SimulatedTank):
            self._tank.start_tow(time)

    def strike(self, time: float, seconds: float, force: float) -> None:
        """A blow on the model."""
        assert self._tank is not None
        self._tank.water.strike(time, seconds, force)
        for sensor in self._sensors:
            sensor.forget()

    def emit(self, name: str, time: float) -> bytes:
        if self._tank:
            return self.devices[name].emit(time)
        return b"" if self._began is None else self.devices[name].emit(time - self._began)
