"""Simulated devices. Each answers its protocol's dialogue and streams its frames."""

import re
import struct
from typing import Protocol

import numpy as np

from towtank.common.arrays import Floats
from towtank.config.instruments import QSB_RATE
from towtank.config.rig import Rig
from towtank.daq.files.run import Run
from towtank.daq.protocols import amti, dataq, gsv, nmea, qsb
from towtank.sim.devices.sensor import Sensor
from towtank.sim.devices.tank import SimulatedTank


class Device(Protocol):
    def power_on(self, *, configured: bool = False) -> None:
        """Return to the state after a power cut, or to that after the dialogue."""

    def receive(self, data: bytes) -> bytes:
        """Return the answer to a host's bytes."""

    def emit(self, until: float) -> bytes:
        """Return the frames that are due by a time."""


class _Measuring:
    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.instrument = sensor, sensor.instrument
        self.power_on()

    def power_on(self, *, configured: bool = False) -> None:
        self._heard = b""
        self._streaming = configured

    def receive(self, data: bytes) -> bytes:
        return b""

    def emit(self, until: float) -> bytes:
        values = self.sensor.take(until)
        return self._encode(values) if self._streaming and len(values) else b""

    def _encode(self, values: Floats) -> bytes:
        raise NotImplementedError

    def _commands(self, data: bytes) -> list[bytes]:
        *commands, rest = re.split(rb"[\r\n]+", self._heard + data)
        self._heard = rest[-100:]
        return [command for command in commands if command]


class Lines(_Measuring):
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
            b"IIVHW,,T,,M,%.3f,N,%.3f,K" % (speed / nmea.KNOT, speed * 3.6)
            for speed in values[:, 0]
        )
        return b"".join(b"$%s*%02X\r\n" % (body, nmea.checksum(body)) for body in bodies)


class Qsb(_Measuring):
    def receive(self, data: bytes) -> bytes:
        answer = b""
        for command in self._commands(data):
            if command in (b"S0E", b"R0E"):
                self._streaming = command == b"S0E"
            elif command in qsb.SETTINGS:
                answer += b"w %s %08X 00000000 !\r\n" % (command[1:3], int(command[3:], 16))
            else:
                answer += b"e 00 00000000 00000000 !\r\n"
        return answer

    def _encode(self, values: Floats) -> bytes:
        return b"".join(
            b"s 0E %08X %08X !\r\n" % (int(count) % 2**32, round(time * QSB_RATE) % 2**32)
            for count, time in values.tolist()
        )


class Dataq(_Measuring):
    def receive(self, data: bytes) -> bytes:
        answer = b""
        for command in self._commands(data):
            if command == b"start 0":
                self._streaming = True
            elif command == b"stop" or not self._streaming:
                self._streaming = False
                answer += command + b"\r"
        return answer

    def _encode(self, values: Floats) -> bytes:
        offset, factor = dataq.conversion(self.instrument)
        counts = np.round(values / factor)
        counter = np.array(self.instrument.dataq_inputs) == dataq.COUNTER
        counts[:, counter] %= 65536
        return bytes(np.clip(counts - offset, -32768, 32767).astype("<i2").tobytes())


class Amti(_Measuring):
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


class Gsv(_Measuring):
    """As delivered, it streams eight floats at 10 Hz. Its settings outlast a power cut."""

    def __init__(self, sensor: Sensor) -> None:
        self._rate, self._values, self._phase = 10.0, 8, 0
        self.writes = 0
        """How often its memory has been written."""
        super().__init__(sensor)

    def power_on(self, *, configured: bool = False) -> None:
        super().power_on(configured=True)
        self._splitter = gsv.Splitter()
        if configured:
            self._rate, self._values = self.instrument.rate, len(self.instrument.channels)

    def receive(self, data: bytes) -> bytes:
        return b"".join(self._answer(packet) for _, packet in self._splitter.feed(data))

    def _answer(self, request: gsv.Packet) -> bytes:
        code, payload = request.status, request.payload
        if code == gsv.READ_RATE:
            return gsv.encode(gsv.RESPONSE, 0, struct.pack(">f", self._rate))
        if code in (gsv.START_CODE, gsv.STOP_CODE):
            self._streaming = code == gsv.START_CODE
        elif (code, len(payload)) == (gsv.WRITE_RATE, 4):
            self._rate, self.writes = struct.unpack(">f", payload)[0], self.writes + 1
        elif (code, len(payload)) == (gsv.WRITE_MAPPING, 3):
            self._values, self.writes = payload[2], self.writes + 1
        elif code == gsv.WRITE_MODE:
            self.writes += 1
        else:
            return gsv.encode(gsv.RESPONSE, 0x40)
        return gsv.encode(gsv.RESPONSE, 0)

    def _encode(self, values: Floats) -> bytes:
        stride = max(1, round(self.instrument.rate / self._rate))
        sent, self._phase = values[self._phase % stride :: stride], self._phase - len(values)
        frames = np.zeros((len(sent), self._values), ">f4")
        width = min(self._values, sent.shape[1])
        frames[:, :width] = sent[:, :width]
        return b"".join(gsv.encode(gsv.MEASUREMENT, 0xB0, frame.tobytes()) for frame in frames)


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

    def __init__(self, rig: Rig, names: list[str], playback: Playback | None = None) -> None:
        self._tank = None if playback else SimulatedTank(rig.simulation)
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
        if self._tank:
            self._tank.start_tow(time)

    def emit(self, name: str, time: float) -> bytes:
        if self._tank:
            return self.devices[name].emit(time)
        return b"" if self._began is None else self.devices[name].emit(time - self._began)
