"""Reads one instrument for a moment, and says what is wrong with it."""

import contextlib
import time
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from towtank.common.arrays import Block, join
from towtank.config.instruments import Instrument
from towtank.daq.port import PORT_ERRORS, Port, describe, find_port
from towtank.daq.protocols import DRIVERS
from towtank.daq.protocols.base import NoAnswerError
from towtank.daq.stream import Stream
from towtank.daq.units import unit_of

_BAUDS = (115200, 9600, 57600, 230400, 38400, 19200, 4800, 460800, 921600)
Reads = list[tuple[float, bytes]]


@dataclass(frozen=True)
class Finding:
    subject: str
    level: Literal["ok", "warning", "failed", "unavailable"]
    text: str
    remedy: str = ""
    figures: dict[str, Any] = field(default_factory=dict)


def examine(name: str, instrument: Instrument, seconds: float) -> list[Finding]:
    driver = DRIVERS[instrument.protocol]
    baud = instrument.baud or driver.baud
    try:
        with contextlib.closing(Port(find_port(instrument), baud)) as port:
            try:
                early = driver.start(port, instrument, False) if driver.start else b""
            except NoAnswerError as error:
                return [_misunderstood(name, instrument, port, _listen(port, 1.0), str(error))]
            reads = _listen(port, max(seconds, 3 / instrument.rate), early)
            stream, block = _decode(instrument, reads)
            if stream.counts.samples <= max(1, stream.counts.corrupt):
                return [_misunderstood(name, instrument, port, reads, stream.decoder.problem)]
            port.write(driver.stop)
    except PORT_ERRORS as error:
        remedy = "Check the cable, and `port` or `usb_serial`."
        return [Finding(name, "unavailable", f"{instrument.port}: {describe(error)}", remedy)]
    return _judge(name, stream, block, reads, baud)


def examine_remote(name: str, instrument: Instrument, reads: Reads) -> list[Finding]:
    """`reads` are the messages that another service shared."""
    stream, block = _decode(instrument, reads)
    if not stream.counts.samples:
        remedy = "Check that service, and this rig's `port`, `channels` and `broker`."
        return [Finding(name, "failed" if reads else "unavailable", stream.complaint, remedy)]
    return _judge(name, stream, block, reads, None)


def _listen(port: Port, seconds: float, early: bytes = b"") -> Reads:
    """Waits up to three seconds for the first byte, since opening a port may reset its device."""
    data = early or port.read(3.0 if seconds > 0.5 else seconds)
    start = time.monotonic()
    reads = [(0.0, data)] if data else []
    while reads and time.monotonic() - start < seconds:
        if data := port.read():
            reads.append((time.monotonic() - start, data))
    return reads


def _decode(instrument: Instrument, reads: Reads) -> tuple[Stream, Block]:
    stream = Stream(instrument.model_copy(update={"clock": "device"}), 1.0)
    stream.opened(0.0)
    blocks = [
        block | {"arrival": np.full(len(block["time"]), arrival)}
        for arrival, data in reads
        if (block := stream.feed(arrival, data))
    ]
    return stream, join(blocks) if blocks else {}


def _protocol_of(data: bytes) -> str | None:
    """Which protocol's decoder makes sense of the bytes."""
    lines = data.splitlines()
    width = (
        len(lines[len(lines) // 2].replace(b",", b" ").replace(b";", b" ").split()) if lines else 1
    )
    shapes = {"gsv": 1, "qsb": 1, "nmea": 1, "amti": 1, "lines": min(max(width, 1), 64)}
    for protocol, count in shapes.items():
        channels = ["speed"] if protocol == "nmea" else ["skip"] * count
        trial = Instrument.model_construct(
            port="",
            protocol=protocol,
            rate=100.0,
            channels=channels * (2 if protocol == "qsb" else 1),
        )
        decoder = DRIVERS[protocol].decoder(trial)
        decoder.restart(midway=True)
        frames = decoder.feed(data)
        if np.count_nonzero(~np.isnan(frames.values[:, 0])) > max(0, 2 * frames.corrupt):
            return protocol
    return None


def _misunderstood(
    name: str, instrument: Instrument, port: Port, reads: Reads, problem: str | None
) -> Finding:
    data = b"".join(chunk for _, chunk in reads)
    if not data:
        remedy = "Check its power and cable, that it is set to stream, and `protocol` and `baud`."
        return Finding(name, "unavailable", f"{instrument.port} is silent", remedy)
    protocol = _protocol_of(data)
    if protocol == instrument.protocol:
        remedy = "Make `channels` match what the device sends."
        return Finding(name, "failed", problem or "it sends too little", remedy)
    if protocol is not None:
        text = f"it speaks the `{protocol}` protocol, not `{instrument.protocol}`"
        return Finding(name, "failed", text, f"Set `protocol: {protocol}`.")
    for baud in _BAUDS:
        port.set_baud(baud)
        port.discard(0.02)
        if protocol := _protocol_of(b"".join(chunk for _, chunk in _listen(port, 0.3))):
            text = f"the baud rate is wrong: it speaks `{protocol}` at {baud} baud"
            return Finding(name, "failed", text, f"Set `baud: {baud}` and `protocol: {protocol}`.")
    text = f"it sends bytes that no protocol makes sense of: {data[:24].hex(' ')}"
    return Finding(name, "failed", text, "Check the baud rate and the protocol on the device.")


def _judge(
    name: str, stream: Stream, block: Block, reads: Reads, baud: int | None
) -> list[Finding]:
    instrument, counts = stream.instrument, stream.counts
    arrivals, last = np.unique(block["arrival"], return_counts=True)
    rate = 0.0
    if len(arrivals) > 1:
        rate = float(np.polyfit(arrivals, np.cumsum(last), 1)[0]) * (
            1 + counts.corrupt / counts.samples
        )
    noise = {c: float(block[c].std()) for c in instrument.outputs if c in block}
    listed = ", ".join(f"{c} {rms:.2g} {unit_of(c).strip('-')}".strip() for c, rms in noise.items())
    figures = {"rate": rate, "noise": noise, **vars(counts)}
    found = [Finding(name, "ok", f"{rate:.1f} Hz; noise (rms): {listed}", figures=figures)]
    size = sum(len(data) for _, data in reads) / (counts.samples + counts.corrupt)
    needed = round(10 * size * instrument.rate)
    slow = rate < 0.95 * instrument.rate
    if (
        baud is not None
        and needed > baud
        and instrument.protocol != "amti"
        and (instrument.baud or (slow and 0.9 < 10 * size * rate / baud < 1.05))
    ):
        text = f"{instrument.rate:g} Hz of {size:.0f}-byte frames needs {needed} baud, not {baud}"
        found.append(Finding(name, "failed", text, "Raise the baud rate, or lower `rate`."))
    elif slow or rate > 1.05 * instrument.rate:
        text = f"its true rate is {rate:.1f} Hz, and the rig says {instrument.rate:g}"
        found.append(Finding(name, "failed", text, f"Set `rate: {rate:.3g}`, or set the device."))
    if counts.overloaded:
        text = f"{counts.overloaded} of {counts.samples} samples are saturated or overloaded"
        remedy = "Unload the transducer, lower the gain, or balance the amplifier."
        found.append(Finding(name, "failed", text, remedy))
    if counts.corrupt:
        text = f"{counts.corrupt} frames are corrupt: {stream.decoder.problem}"
        found.append(
            Finding(name, "warning", text, "Check the cable, its shield and the baud rate.")
        )
    if dead := [c for c, rms in noise.items() if rms == 0 and c not in ("speed", "position")]:
        text = f"{', '.join(dead)} never changed"
        found.append(Finding(name, "warning", text, "Check the wiring and the amplifier's range."))
    return found
