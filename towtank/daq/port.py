"""A serial port, and the thread that keeps reading one."""

import contextlib
import os
import re
import select
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

import serial
from serial.tools import list_ports

from towtank.config.instruments import Instrument
from towtank.daq.protocols import DRIVERS
from towtank.daq.protocols.base import NoAnswerError

try:
    from termios import error as _termios_error
except ImportError:  # Windows
    _termios_error = OSError  # type: ignore[assignment, misc]

PORT_ERRORS = (OSError, ValueError, _termios_error)
"""What pyserial raises on opening and on unplugging. Its own exception is an OSError."""
_SLICE = 0.005  # s that a read waits
_GATHER, _URGENT = 0.007, 0.001  # s between the reads of a steady stream, since each has a cost
_BACKLOG = 2048  # bytes in a read, which show that more are waiting
_RETRY = 0.1


def find_port(instrument: Instrument) -> str:
    if instrument.usb_serial is None:
        return instrument.port
    for port in list_ports.comports():
        if port.serial_number == instrument.usb_serial:
            return str(port.device)
    raise OSError(f"no USB device has the serial number {instrument.usb_serial}")


def describe(error: BaseException) -> str:
    """The cause of a port's failure, in a user's words."""
    text = str(error)
    if "exclusively lock" in text or "busy" in text:
        return "another program has it open"
    if "Permission denied" in text:
        return "permission denied (on Linux, join the group `dialout`)"
    if "No such file" in text:
        return "no such port (`towtank doctor` lists them)"
    if "Input/output error" in text:
        return "the device is gone"
    if "Inappropriate ioctl" in text:
        return "it is not a serial port"
    return text.rstrip(".") or type(error).__name__


class Port:
    """The `Wire` of a start-up dialogue."""

    def __init__(self, url: str, baud: int, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.url, self._cancelled = url, cancelled
        self._serial = serial.serial_for_url(url, baud, timeout=_SLICE, exclusive=True)
        if "://" not in url:
            self._serial.write_timeout = 0.5
        self._identity, self._buffer = self._identify(), memoryview(bytearray(1 << 16))
        with contextlib.suppress(AttributeError, NotImplementedError, *PORT_ERRORS):
            self._serial.set_low_latency_mode(True)  # only real adapters on Linux have it

    def _identify(self) -> int | None:
        return (
            Path(self.url).stat().st_rdev if os.name == "posix" and "://" not in self.url else None
        )

    def check_present(self) -> None:
        """A device that is gone need not say so, and its name may pass to another."""
        if self._identify() != self._identity:
            raise OSError("the port's name now leads to another device")

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, wait: float = 0.0) -> bytes:
        end = time.monotonic() + wait
        while not (data := self._serial.read(1 << 16)) and time.monotonic() < end:
            if self._cancelled():
                break
        return data

    def next_bytes(self) -> bytes:
        """Whatever has come, as soon as anything has. Nothing after a short wait."""
        if "://" in self.url:  # pyserial cannot tell how many bytes a socket holds
            return self.read()
        if os.name == "posix":
            if not select.select([self._serial], [], [], 10 * _SLICE)[0]:
                return b""
            with contextlib.suppress(BlockingIOError):
                if not (count := os.readv(self._serial.fileno(), [self._buffer])):
                    raise OSError("the device is gone")
                return bytes(self._buffer[:count])
        first = self._serial.read(1)
        return first and first + self._serial.read(self._serial.in_waiting)

    def discard(self, wait: float) -> None:
        end = time.monotonic() + wait
        while time.monotonic() < end:
            self.read()

    def expect(self, pattern: bytes, wait: float) -> tuple[bytes, bytes] | None:
        end, heard = time.monotonic() + wait, b""
        while time.monotonic() < end and not self._cancelled():
            heard = heard[-4096:] + self.read()
            if match := re.search(pattern, heard, re.DOTALL):
                return match[0], heard[match.end() :]
        return None

    def set_baud(self, baud: int) -> None:
        self._serial.baudrate = baud

    def pulse_dtr(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):  # a pty has no such line
            self._serial.dtr = False
            time.sleep(0.02)
            self._serial.dtr = True

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._serial.close()


class PortEvent(NamedTuple):
    instrument: str
    kind: Literal["opened", "data", "failed"]
    time: float
    """By `time.monotonic`, taken in the reader's thread as the bytes came."""
    data: bytes = b""
    cause: str = ""


class Reader(threading.Thread):
    """Opens an instrument, starts it, reads it, and opens it again whenever it fails."""

    def __init__(
        self,
        name: str,
        instrument: Instrument,
        deliver: Callable[[PortEvent], None],
        *,
        urgent: bool = False,
    ) -> None:
        """It is `urgent` if a command depends on its values."""
        super().__init__(name=name, daemon=True)
        self._instrument, self._deliver = instrument, deliver
        self._driver = DRIVERS[instrument.protocol]
        self._ending, self._restarting = threading.Event(), threading.Event()
        self._first = True
        self._gather = _URGENT if urgent else _GATHER

    def restart(self) -> None:
        self._restarting.set()

    def end(self) -> None:
        self._ending.set()

    def run(self) -> None:
        told = None
        while not self._ending.is_set():
            try:
                baud = self._instrument.baud or self._driver.baud
                url = find_port(self._instrument)
                with contextlib.closing(Port(url, baud, self._ending.is_set)) as port:
                    self._start(port)
                    told = None
                    self._read(port)
            except (NoAnswerError, *PORT_ERRORS) as error:
                if told is None:
                    told = describe(error)
                    self._deliver(PortEvent(self.name, "failed", time.monotonic(), cause=told))
                self._ending.wait(_RETRY)

    def _start(self, port: Port) -> None:
        start = self._driver.start
        early = start(port, self._instrument, self._first) if start else b""
        self._first = False
        self._restarting.clear()
        self._deliver(PortEvent(self.name, "opened", time.monotonic()))
        if early:
            self._deliver(PortEvent(self.name, "data", time.monotonic(), early))

    def _read(self, port: Port) -> None:
        # A device that needs a dialogue stays silent after a power cut until it has had one, and
        # a network link can die without a word. Any other is left open: opening may reset it.
        patience = 0.5 if self._driver.start else 2.0 if "://" in port.url else float("inf")
        patience += 3 / self._instrument.rate
        heard = time.monotonic()
        while not self._ending.is_set():
            data, now = port.next_bytes(), time.monotonic()
            if data:
                steady, heard = now - heard < 1.5 * self._gather, now
                self._deliver(PortEvent(self.name, "data", now, data))
                if steady and len(data) < _BACKLOG and "://" not in port.url:
                    time.sleep(self._gather)
            elif now - heard > patience:
                raise NoAnswerError("it fell silent")
            elif now - heard > _RETRY:
                port.check_present()
            if self._restarting.is_set():
                raise NoAnswerError("its stream may have slipped, so it is being restarted")
        port.write(self._driver.stop)
