"""How late the real service's ticks start, beside a loop that only keeps time."""

import asyncio
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL

import numpy as np
import psutil
from support import COMMAND, finished, started, until
from support.brokers import free_port
from support.browser import chromium

from benchmarks.measure import compare, report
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
    """The p99 of its lateness, and its share of overruns."""

    async def main(ending):
        late, origin = [], time.monotonic()
        for deadline in origin + np.arange(1, rate * seconds) / rate:
            while (now := time.monotonic()) < deadline:
                await asyncio.sleep(deadline - now)
            late.append(now - deadline)
        return np.percentile(late, 99), np.mean(np.array(late) > 1 / rate)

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
    """Six freedoms in waves, 500 Hz acquisition, MQTT and recording.

    This process is the empty loop, and runs at the same time as the tick.
    """
    Path("heavy.yaml").write_text(_HEAVY)
    for tabs, *options in ((0,), (1,), (1, "--priority", 50)):
        beside = []

        def watch(page, beside=beside):
            with ThreadPoolExecutor(1) as thread:  # the browser's driver has an event loop too
                beside += thread.submit(_empty_loop, 1000, _SECONDS - 1).result()

        summary = _served(("heavy.yaml", "--set", SEAWAY, *options), tabs, watch=watch)
        page = "page open" if tabs else "no browser"
        loop, what = summary["loop"], " ".join(map(str, (f"1 kHz, {page}", *options)))
        compare(f"{what}, lateness p99", loop["lateness_p99"], beside[0], "an empty loop", 2)
        share = loop["overruns"] / loop["ticks"]
        text = f"{share:.2%} beside {beside[1]:.2%}, aim within 0.5%"
        report(f"{what}, overruns", text, share < beside[1] + 0.005)
        for text in summary["warnings"]:
            if "priority" in text or "tripped" in text:
                report(what, text)


def pages():
    for options in ((), ("--priority", 50)):
        shut, opened = (_served(("ferry-model", *options), n)["loop"] for n in (0, 2))
        what = " ".join(map(str, ("demo with two pages open, lateness p99", *options)))
        compare(what, opened["lateness_p99"], shut["lateness_p99"], "none open", 2)


def _load(environment):
    """Cores that each of the demo's processes takes, from the rest before its tow to that after."""
    path = Path("load.mcap")
    path.unlink(missing_ok=True)
    command = [*COMMAND, "demo", "--out", path, "--json"]
    with subprocess.Popen(command, env=environment, stdout=DEVNULL, stderr=DEVNULL) as service:
        until(path.exists, 120)
        time.sleep(2)
        first = psutil.Process(service.pid)
        family = {Path(p.cmdline()[-1]).name: p for p in first.children(recursive=True)}
        family["capture"], start = first, time.monotonic()
        before = {name: sum(each.cpu_times()[:2]) for name, each in family.items()}
        time.sleep(28)
        seconds = time.monotonic() - start
        return {k: (sum(each.cpu_times()[:2]) - before[k]) / seconds for k, each in family.items()}


def demo_load():
    """Beside another checkout's, if TOWTANK_BASELINE names its folder. The two take turns."""
    baseline, ours, theirs = os.environ.get("TOWTANK_BASELINE"), [], []
    for _ in range(2):
        ours.append(_load(os.environ))
        theirs += [_load(os.environ | {"PYTHONPATH": baseline})] if baseline else []
    shares = {name: np.mean([each[name] for each in ours]) for name in ours[0]}
    total, parts = sum(shares.values()), ", ".join(f"{k} {v:.3f}" for k, v in shares.items())
    report("the demo's processes", f"{total:.2f} of a core: {parts}")
    if theirs:
        other = np.mean([sum(each.values()) for each in theirs])
        text = f"{other:.2f} of a core: ratio {total / other:.2f}, aim 0.7"
        report("the baseline's", text, total <= 0.7 * other)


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
