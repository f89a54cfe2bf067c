"""How late the real service's ticks start, beside a loop that only keeps time."""

import asyncio
import os
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from support import finished, started, until
from support.brokers import free_port
from support.browser import chromium

from benchmarks.measure import compare, duration, report
from benchmarks.vessels import SEAWAY
from towtank.service.processes import event_loop

_SECONDS = 20
_HEAVY = """
extends: tanker
instruments:
  dynamometer: {port: simulated, rate: 500, channels: [fx, fy, fz, mx, my, mz]}
  carriage: {port: simulated, rate: 100, channels: [speed]}
loop: {rate: 1000}
"""


def _empty_loop(rate, seconds):
    async def main(ending):
        late, origin = [], time.monotonic()
        for deadline in origin + np.arange(1, rate * seconds) / rate:
            while (now := time.monotonic()) < deadline:
                await asyncio.sleep(deadline - now)
            late.append(now - deadline)
        return np.percentile(late, 99)

    return event_loop.run(main)


def _served(arguments, pages, seconds=_SECONDS, watch=lambda page: None):
    port, path = free_port(), Path("ticks.mcap")
    path.unlink(missing_ok=True)
    common = "--duration", seconds, "--out", path, "--web-port", port, "--json"
    with ExitStack() as stack:
        browser = stack.enter_context(chromium()) if pages else None
        tabs = [browser.new_page() for _ in range(pages)]
        service = stack.enter_context(started("run", *arguments, *common))
        until(path.exists, 120)
        for tab in tabs:
            tab.goto(f"http://127.0.0.1:{port}/")
        watch(tabs and tabs[0])
        service.wait()
        return finished(service, service.returncode)


def kilohertz():
    """Six freedoms in waves, 500 Hz acquisition, MQTT, recording, and the page in Chromium."""
    Path("heavy.yaml").write_text(_HEAVY)
    empty, core = _empty_loop(1000, 10), max(os.sched_getaffinity(0))
    favoured = "--priority", 50
    for tabs, *options in ((0,), (1,), (1, *favoured), (1, *favoured, "--cpu", core)):
        summary = _served(("heavy.yaml", "--set", SEAWAY, *options), tabs)
        page = "page open" if tabs else "no browser"
        loop, what = summary["loop"], " ".join(map(str, (f"1 kHz, {page}", *options)))
        compare(f"{what}, lateness p99", loop["lateness_p99"], empty, "an empty loop", 3)
        share = loop["overruns"] / loop["ticks"]
        report(f"{what}, overruns", f"{share:.2%}, aim 0.5%", share < 0.005)
        for text in summary["warnings"]:
            if "priority" in text or "tripped" in text:
                report(what, text)


def pages():
    for options in ((), ("--priority", 50)):
        for count in (0, 2):
            loop = _served(("ferry-model", *options), count)["loop"]
            text = f"lateness p99 {duration(loop['lateness_p99'])}, {loop['overruns']} overruns"
            report(" ".join(map(str, (f"demo with {count} pages open", *options))), text)


def page_memory():
    """Half an hour of the run's time, at ten times the pace."""
    sizes = []

    def watch(tab):
        session = tab.context.new_cdp_session(tab)
        for _ in range(5):
            tab.wait_for_timeout(34_000)
            session.send("HeapProfiler.collectGarbage")
            sizes.append(session.send("Runtime.getHeapUsage")["usedSize"] / 1e6)

    _served(("ferry-model", "--pace", 10, "--set", "loop.rate=20"), 1, 1800, watch)
    text = f"{', '.join(f'{size:.1f}' for size in sizes)} MB"
    report("page's heap, every six minutes of a run", text, sizes[-1] < 1.1 * sizes[1])
