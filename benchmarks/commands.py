"""Whole commands: how fast they start, and how they grow with a recording's length."""

import subprocess
import sys
import time

import psutil
from support import COMMAND, towtank

from benchmarks.measure import compare, report, side_by_side


def start_up():
    def job(*command):
        return lambda: lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    times = side_by_side(job(*COMMAND, "--help"), job(sys.executable, "-c", "import numpy"))
    compare("towtank --help", *times, "import numpy", 2)


def _cost(*arguments):
    """Seconds, and peak memory in MB."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            time.sleep(0.02)
            peak = max(peak, process.memory_info().rss)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e6


def long_recording():
    for name, seconds in (("short", 180), ("long", 1800)):
        run = (
            "--pace",
            "max",
            "--set",
            f"simulation.plateau={seconds - 25}",
            "--set",
            "loop.rate=10",
        )
        towtank("demo", *run, "--out", f"{name}.mcap")
    for command, *ending in (["fit"], *(["export", kind] for kind in ("csv", "h5", "tdms", "mat"))):
        (short, small), (long, large) = (
            _cost(command, f"{name}.mcap", *(f"{name}.{each}" for each in ending))
            for name in ("short", "long")
        )
        text = f"{short:.1f} s and {small:.0f} MB for 3 min, {long:.1f} s and {large:.0f} MB for 30"
        bounded = command == "fit" or large < 1.25 * small
        report(" ".join((command, *ending)), text, long < 11 * short and bounded)
