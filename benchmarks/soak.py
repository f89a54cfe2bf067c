"""An hour of tows on loopback, with an instrument unplugged and the broker restarted.

python -m benchmarks.soak [MINUTES]
"""

import base64
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from support import finished, sets, started, until
from support.brokers import Client, Embedded

from towtank.daq.recording.format import RAW, SAMPLES
from towtank.daq.recording.reader import Recording

CYCLE = 60.0  # s: one tow and one mishap
FLAT = 5.0  # MB that a process may grow after the warm-up


def memory(process: psutil.Process) -> dict[str, float]:
    family = {"service": process} | {c.cmdline()[-1]: c for c in process.children()}
    family.pop("packing", None)
    return {name: each.memory_info().rss / 1e6 for name, each in family.items()}


def one_cycle(number: int, client: Client, broker: Embedded) -> None:
    client.messages.clear()
    if number:
        client.order("tow")
    time.sleep(15)
    if number % 2:
        client.order("unplug", instrument="dynamometer", seconds=2)
        return
    broker.kill()
    time.sleep(1)
    broker.start()
    client.messages.clear()
    until(lambda: client.last("sensors") and client.last("actuators/fuel/feedback"))
    client.order("reset")
    client.order("arm")


def main(minutes: float = 60.0) -> int:
    with tempfile.TemporaryDirectory() as name, Embedded(Path(name)) as broker:
        path, sizes = Path(name, "soak.mcap"), []
        # The counter is the independent witness of how many samples were sent.
        rig = sets(instruments__dynamometer__channels="[count, fx, fy, fz, mx, my, mz]")
        run = "demo", *rig, "--broker", broker.url, "--out", path, "--duration", 60 * minutes + 5
        with Client(broker.port, "ferry-model") as client, started(*run, "--json") as service:
            until(path.exists)
            start = time.monotonic()
            for number in range(round(60 * minutes / CYCLE)):
                try:
                    one_cycle(number, client, broker)
                except AssertionError:
                    service.kill()
                    print(f"No answer in minute {number + 1}:", service.communicate()[1][-3000:])
                    return 1
                time.sleep(max(0, start + (number + 1) * CYCLE - time.monotonic()))
                sizes.append(memory(psutil.Process(service.pid)))
            summary = finished(service, status=1)
        recordings = [Recording(Path(each)) for each in summary["recordings"]]
        recorded = sum(len(block["time"]) for each in recordings for block in each.blocks(SAMPLES))
        sent = samples_sent(recordings)
        size = sum(each.path.stat().st_size for each in recordings)

    counts, warm = summary["instruments"]["dynamometer"], len(sizes) // 6
    growth = {name: sizes[-1][name] - sizes[warm][name] for name in sizes[0]}
    for name, grown in growth.items():
        print(f"{name}: {sizes[warm][name]:.1f} MB after the warm-up, {grown:+.1f} MB since")
    missing = sent - recorded - counts["lost"] - counts["corrupt"]
    print(f"{sent} samples sent, {recorded} recorded, {missing} unaccounted for; {counts}")
    masses = [tow["estimate"]["total_mass"]["value"] for tow in summary["tows"] if tow["estimate"]]
    print(f"{len(masses)} estimates: mass {np.mean(masses):.2f} kg, spread {np.std(masses):.2f}")
    print(f"{len(summary['trips'])} trips; loop {summary['loop']}")
    print(f"{size / 1e6:.0f} MB in {len(recordings)} files")
    return int(missing != 0 or max(growth.values()) > FLAT)


def samples_sent(recordings: list[Recording]) -> int:
    """By the device's counter, from the first line that was taken to the last that came."""
    taken = next(recordings[0].blocks(SAMPLES))["fx"][0]
    rest, first, last = b"", None, 0
    for _, message in (found for each in recordings for found in each.messages(RAW)):
        if message["instrument"] == "dynamometer":
            *lines, rest = (rest + base64.b64decode(message["data"])).split(b"\n")
            for cells in (line.split(b",") for line in lines if line.count(b",") == 6):
                last = int(cells[0])
                if first is None and float(cells[1]) == taken:
                    first = last
    return last - first + 1


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
