"""A speed row and then a thrust row, on a lab's own carriage and hull, over Mosquitto and a pty."""

import contextlib
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import finished, started, until
from support.brokers import Client, Mosquitto
from support.captive import FINE, Body, Captive, errors
from support.lab import in_thread, pty

RIG = """
name: lab
broker: {{url: "{url}"}}
instruments:
  gauge: {{port: {port}, protocol: lines, rate: {rate}, channels: [fx, {motion}]}}
acquisition: {{auto_zero: {auto_zero}}}
actuators:
  carriage: {{source: mqtt, ttl: 0.6}}
supervisor: {{timeout: 2}}
carriage: {{travel: 60, max_speed: 1.5, max_acceleration: 0.4, return_speed: 1.2, settle: 8}}
"""


class Lab:
    """The drive keeps the actuator's contract, and tells nobody of its lag."""

    def __init__(self, rig, motion, master):
        self.rig, self.body, self._motion = rig, Body(rig), motion
        self.master = master
        os.set_blocking(self.master, False)
        self.commands, self.speeds = [], []
        self._origin, self._held, self._reported = time.perf_counter(), (0.0, 0.0), 0.0

    @property
    def clock(self):
        return time.perf_counter() - self._origin

    def hear(self, client, topic, command):
        if command["seen"] is not None and 0 <= self.clock - command["seen"] <= command["ttl"]:
            self._held = command["value"], command["seen"] + command["ttl"]

    def step(self, client):
        time.sleep(0.004)
        rig, body, lines, (value, deadline) = self.rig, self.body, [], self._held
        while (now := len(self.speeds) * FINE) < self.clock:
            self.commands.append(value if now <= deadline else 0.0)
            force = body.step(self.commands[-1])
            self.speeds.append(body.speed)
            if len(self.speeds) % round(1 / FINE / rig.rate) == 0:
                noise = body.random.standard_normal(2)
                force = rig.sign * force + rig.zero + rig.noise * rig.rate**0.5 * noise[0]
                speed = body.speed + rig.speed_noise * noise[1]
                speed += 0.3 * (body.random.random() < rig.spikes / rig.rate)
                motion = speed if self._motion == "speed" else body.position + 0.1
                lines.append(f"{force:.4f},{motion:.4f}\n")
        with contextlib.suppress(BlockingIOError):  # nobody reads yet
            os.write(self.master, "".join(lines).encode())
        if now > self._reported + 0.02:
            self._reported = now
            client.send("actuators/carriage/feedback", {"value": body.speed, "clock": self.clock})

    def last_run_ahead(self, hold):
        commands = np.array(self.commands)
        peak = np.flatnonzero(commands > 0.2)[-1]
        start = np.flatnonzero(commands[:peak] <= 0)[-1] + 1
        return np.array(self.speeds[start : start + round(hold / FINE)])


CASES = {
    "drillship": (Captive(hump_speed=0.7), "speed", True, 6.0, 30, 0.05),
    "negative drag and a position": (
        Captive(60, 6.0, 0.5, 0.6, 2.0, 0.02, 0.03, 0.3, lag=0.3, rate=50, sign=-1),
        *("position", False, 5.0, 25, -0.05),
    ),
}


@pytest.mark.exhaustive
@pytest.mark.alone
@pytest.mark.parametrize("case", CASES)
def test_a_free_run_in_real_time_keeps_to_the_free_hull(tmp_path, case):
    rig, motion, auto_zero, thrust, hold, mass_error = CASES[case]
    Path("day.csv").write_text(f"speed,thrust,hold\n0.8,,8\n,{thrust},{hold}\n")
    with (
        pty() as (master, port),
        Mosquitto(tmp_path) as broker,
        Client(
            broker.port, "lab", (lab := Lab(rig, motion, master)).hear, "actuators/carriage/command"
        ) as drive,
        Client(broker.port, "lab", topic="programme") as watcher,
        in_thread(lambda: lab.step(drive)),
    ):
        Path("lab.yaml").write_text(
            RIG.format(url=broker.url, port=port, rate=rig.rate, motion=motion, auto_zero=auto_zero)
        )
        with started("run", "lab.yaml", "--programme", "day.csv", "--arm", "--json") as process:
            rows = lambda: watcher.last("programme").get("rows", [{}])  # noqa: E731
            until(lambda: rows()[0].get("status") == "done" or process.poll() is not None, 240)
            # The ballast is changed once the mass has been measured.
            lab.body.rig = rig = replace(rig, mass=rig.mass / (1 + mass_error))
            until(lambda: rows()[-1].get("status") != "pending" or process.poll() is not None, 300)
            day = finished(process)
    row, speed = day["programme"][1], lab.last_run_ahead(hold)
    from_moving_off = errors(rig, thrust, speed)[1]
    assert (row["status"], row["attempts"]) == ("done", 1)
    assert from_moving_off < 0.02
    assert row["result"]["final_speed"] == pytest.approx(speed[-1], rel=0.005)
    assert row["result"]["distance"] == pytest.approx(speed.sum() * FINE, rel=0.01)
