"""What the operator's page costs during a tow, in CPU time."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect
from support import PATIENT, ROOT, finished, started, until
from support.brokers import free_port, listening
from support.browser import chromium

from benchmarks.measure import report

_SECONDS = 20  # of the demo's tow, which takes 23
_ROUNDS = 3
_AIM = 1 / 3


def _cpu_seconds(processes):
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])  # its own, and that of children that have ended
    return total


def _tree(browser):
    found = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    root = psutil.Process(next(each["id"] for each in found if each["type"] == "browser"))
    return [root, *root.children(recursive=True)]


def _listener(service, port):
    family = psutil.Process(service.pid).children(recursive=True)
    return [p for p in family if any(c.laddr.port == port for c in p.net_connections("tcp"))]


def _shares(checkout):
    """The shares of a core that the browser and the page's server take."""
    port = free_port()
    command = ["env", f"PYTHONPATH={checkout}", sys.executable, "-m", "towtank"]
    demo = "demo", "--web-port", port, "--duration", 600, "--json", *PATIENT
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        with started(*demo, command=command) as service:
            until(lambda: listening(port), 60)
            page.goto(f"http://127.0.0.1:{port}/")
            expect(page.locator("#verdict")).to_contain_text("under way", timeout=60_000)
            groups = _tree(browser), _listener(service, port)
            before, start = [_cpu_seconds(group) for group in groups], time.monotonic()
            page.wait_for_timeout(1000 * _SECONDS)
            after, seconds = [_cpu_seconds(group) for group in groups], time.monotonic() - start
            finished(service, stop=True)
    return [(last - first) / seconds for first, last in zip(before, after, strict=True)]


def browser_load():
    """`towtank demo` at 1366 x 768. TOWTANK_BASELINE names another checkout to set beside it."""
    baseline = os.environ.get("TOWTANK_BASELINE")
    if baseline and not Path(baseline, "towtank").is_dir():
        sys.exit(f"TOWTANK_BASELINE: {baseline} holds no towtank. Give a checkout's full path.")
    checkouts = [ROOT, baseline] if baseline else [ROOT]
    rounds = [[_shares(checkout) for checkout in checkouts] for _ in range(_ROUNDS)]
    ours, *others = np.median(rounds, axis=0).tolist()
    for at, (what, most) in enumerate((("browser", _AIM), ("page's server", None))):
        text, met = f"{ours[at]:.3f} of a core", None
        for other in others:
            text += f" beside {other[at]:.3f} for the baseline: ratio {ours[at] / other[at]:.2f}"
            if most is not None:
                text, met = f"{text}, aim {most:.2g}", ours[at] <= most * other[at]
        report(f"{what} during a tow", text, met)
