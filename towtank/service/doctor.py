"""Checks a machine and a rig, and says what to mend."""

import asyncio
import shutil
import tempfile
import time
from contextlib import AsyncExitStack
from datetime import date
from pathlib import Path

from serial.tools import list_ports

from towtank.config.rig import Rig
from towtank.daq.diagnosis import Finding, examine
from towtank.errors import UnavailableError
from towtank.service import runner
from towtank.service.child import Child
from towtank.service.connection import reach_broker
from towtank.service.instruments import simulated_names
from towtank.service.lateness import Lateness
from towtank.service.link import Link, running
from towtank.service.tank import expired_calibrations

_ROOM = 1e9  # bytes, which is about two hours of a 500 Hz rig
_ECHOES = 20


def serial_ports() -> list[dict[str, str | None]]:
    return [
        {"port": port.device, "description": port.description, "usb_serial": port.serial_number}
        for port in sorted(list_ports.comports())
    ]


def check_disk(folder: Path) -> Finding:
    try:
        with tempfile.TemporaryFile(dir=folder):
            free = shutil.disk_usage(folder).free
    except OSError as error:
        remedy = "Run in another folder, or give --out."
        return Finding("disk", "failed", f"nothing can be written here: {error.strerror}", remedy)
    text = f"{free / 1e9:.1f} GB free"
    if free < _ROOM:
        return Finding("disk", "warning", text, "Free some space: an hour takes about 0.5 GB.")
    return Finding("disk", "ok", text)


async def check_timer(rate: float) -> Finding:
    lateness, origin = Lateness(), time.monotonic()
    for tick in range(1, max(3, round(rate / 2))):
        while (now := time.monotonic()) < origin + tick / rate:
            await asyncio.sleep(origin + tick / rate - now)
        lateness.add(now - origin - tick / rate, 1 / rate)
    late = lateness.percentile(0.99)
    text = f"99 % of ticks at {rate:g} Hz start within {late * 1e3:.2f} ms"
    if late > 0.5 / rate:
        return Finding("timer", "warning", text, "Close other programs, or lower `loop.rate`.")
    return Finding("timer", "ok", text)


async def check_broker(rig: Rig) -> Finding:
    echoes: asyncio.Queue[bytes] = asyncio.Queue()
    try:
        async with AsyncExitStack() as stack:
            broker = await reach_broker(rig.broker, stack)
            link = Link(broker, rig.name, ["doctor"], lambda _, data, __: echoes.put_nowait(data))
            await stack.enter_async_context(running(link))
            await link.established(3.0 if rig.broker.url else 30.0)
            times = []
            for _ in range(_ECHOES):
                # Two messages in a row show Nagle's delay, which plain ping-pong hides.
                start = time.monotonic()
                link.publish("doctor", b"1")
                link.publish("doctor", b"2")
                while await asyncio.wait_for(echoes.get(), 2.0) != b"2":
                    pass
                times.append(time.monotonic() - start)
    except UnavailableError as error:
        remedy = "Check that it runs, and its address, password and certificates."
        return Finding("broker", "unavailable", str(error).rstrip("."), remedy)
    except TimeoutError:
        remedy = f"Let this client publish and subscribe under towtank/{rig.name}/."
        return Finding("broker", "unavailable", "it does not pass messages on", remedy)
    typical = sorted(times)[_ECHOES // 2]
    text = f"{link.address if rig.broker.url else 'embedded'}: round trip {typical * 1e3:.1f} ms"
    if typical > 0.02:
        return Finding("broker", "warning", text, "For Mosquitto, add `set_tcp_nodelay true`.")
    return Finding("broker", "ok", text)


async def check_instruments(rig: Rig, seconds: float) -> list[Finding]:
    names = simulated_names(rig)
    host = Child("towtank.service.device_host", rig, names, 1.0, None) if names else None
    try:
        ports = await host.answer() if host else {}
        jobs = (
            asyncio.to_thread(examine, name, each.on_port(ports.get(name)), seconds)
            for name, each in rig.instruments.items()
        )
        found = [finding for findings in await asyncio.gather(*jobs) for finding in findings]
    finally:
        if host is not None:
            host.close()
    stale = expired_calibrations(rig, date.today())
    remedy = "Have the transducer calibrated."
    return found + [Finding("calibration", "warning", text.rstrip("."), remedy) for text in stale]


def diagnose(rig: Rig, seconds: float) -> list[Finding]:
    async def main(ending: asyncio.Event) -> list[Finding]:
        found = await check_instruments(rig, seconds)
        return [
            *found,
            await check_broker(rig),
            check_disk(Path()),
            await check_timer(rig.loop.rate),
        ]

    return runner.run(main)
