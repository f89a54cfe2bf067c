"""python -m benchmarks [NAME...]"""

import contextlib
import os
import platform
import sys
import tempfile

from benchmarks import commands, messages, page, samples, ticks, vessels

ALL = (
    commands.start_up,
    commands.long_recording,
    samples.estimator,
    samples.chain,
    samples.fit,
    vessels.step,
    vessels.presets,
    messages.round_trip,
    messages.latency,
    messages.reaction,
    messages.twenty_kilohertz,
    ticks.kilohertz,
    ticks.pages,
    ticks.demo_load,
    page.browser_load,
    ticks.page_memory,
)

known = {each.__name__: each for each in ALL}
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"{min(unknown)}: the benchmarks are {', '.join(known)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or known:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        known[name]()
