"""Delays over MQTT: a command's round trip, and a sample's way to the broker."""

import asyncio
import os
import socket
import time
import tty
from pathlib import Path

import aiomqtt
import numpy as np
import orjson
from support import finished, result, sets, started, until
from support.brokers import Client, Embedded, Mosquitto

from benchmarks.measure import compare, duration, report
from towtank import load_rig
from towtank.config.broker import Broker
from towtank.config.loop import Actuator
from towtank.control.messages import Command
from towtank.daq.recording.format import SAMPLES
from towtank.daq.recording.reader import Recording
from towtank.mqtt import payloads
from towtank.mqtt.link import Link, running
from towtank.service.devices.actuator_node import ActuatorNode
from towtank.service.processes import event_loop
from towtank.sim.devices.tank import simulate_tow

_TRIPS, _TICK = 400, 0.01
_COMMAND, _FEEDBACK = "actuators/fuel/command", "actuators/fuel/feedback"


async def _timed(trip):
    times = []
    for tick in range(_TRIPS):
        await asyncio.sleep(_TICK)
        start = time.perf_counter()
        await trip(tick)
        times.append(time.perf_counter() - start)
    return np.median(times)


async def _through_towtank(server):
    broker, answers = Broker(url=server.url), asyncio.Queue()
    node = ActuatorNode(broker, "bench", "fuel", Actuator())

    def receive(topic, payload, retained):
        answers.put_nowait(payloads.feedback(payloads.parse(payload, retained)))

    async with running(link := Link(broker, "bench", [_FEEDBACK], receive)):
        task, last = asyncio.create_task(node.run(use_serial=False)), await answers.get()

        async def trip(tick):
            nonlocal last
            command = Command(float(tick), "run", tick, last.boot, last.clock, 0.25)
            link.publish_latest(_COMMAND, orjson.dumps(command._asdict()))
            while (last := await answers.get()).value != tick:
                pass

        seconds = await _timed(trip)
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
    return seconds


async def _through_aiomqtt(server):
    def client():
        options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        return aiomqtt.Client("127.0.0.1", server.port, socket_options=options)

    async with client() as near, client() as far:
        await near.subscribe(_FEEDBACK)
        await far.subscribe(_COMMAND)

        async def echo():
            async for message in far.messages:
                await far.publish(_FEEDBACK, message.payload)

        async def trip(tick):
            await near.publish(_COMMAND, b"x" * 100)
            await anext(near.messages)

        task = asyncio.create_task(echo())
        seconds = await _timed(trip)
        task.cancel()
    return seconds


def round_trip():
    for kind in (Embedded, Mosquitto):
        with kind(Path.cwd()) as server:
            ways = (_through_towtank, _through_aiomqtt) * 3
            times = [event_loop.run(lambda _, way=way: way(server)) for way in ways]
        ours, theirs = np.median(times[::2]), np.median(times[1::2])
        compare(f"command's round trip, {kind.__name__}", ours, theirs, "bare aiomqtt", 1.3)


def latency():
    """This process is the instrument, so it knows when each sample's last byte left."""
    run, written, heard = simulate_tow(load_rig("ferry-model").simulation), [], []
    master, slave = os.openpty()
    tty.setraw(slave)
    device = f"{{port: {os.ttyname(slave)}, rate: 500, channels: [time, fx, speed], clock: device}}"
    Path("pty.yaml").write_text(f"instruments: {{dynamometer: {device}}}")

    def note(client, topic, message):
        if topic in ("samples", "provisional", "estimate") and message:
            heard.append((topic, np.atleast_1d(message["time"]), time.monotonic()))

    with Embedded(Path.cwd()) as broker, Client(broker.port, "tank", note):
        options = "--broker", broker.url, "--out", "latency.mcap", "--no-web", "--json"
        with started("run", "pty.yaml", *options) as service:
            until(Path("latency.mcap").exists)
            origin = time.monotonic() + 0.5
            for row in zip(run.time, run.force, run.speed, strict=True):
                time.sleep(max(0.0, origin + row[0] - time.monotonic()))
                os.write(master, b"%.3f,%.4f,%.4f\n" % row)
                written.append(time.monotonic())
            whole = heard[:]
            finished(service, stop=True)
    os.close(master)
    os.close(slave)
    for topic in ("samples", "provisional", "estimate"):
        delays, done = [], None
        for _, times, arrival in (each for each in whole if each[0] == topic):
            newest = round(times[-1] * 500) + 1
            delays += [arrival - sent for sent in written[done or newest : newest]]
            done = newest
        late = np.percentile(delays, 99)
        text = f"median {duration(np.median(delays))}, p99 {duration(late)}"
        met = late < 0.03 if topic == "samples" else None
        report(
            f"from a sample's last byte to `{topic}`", text + ", aim 30 ms" * (met is not None), met
        )


def reaction():
    """The command is the count that the instrument sent, so it tells which sample it has seen."""
    master, slave = os.openpty()
    tty.setraw(slave)
    Path("pty.yaml").write_text(
        f"instruments: {{cell: {{port: {os.ttyname(slave)}, rate: 500, channels: [push]}}}}\n"
        "actuators: {fuel: {signal: tank_push}}\ngovernor: {source: none}"
    )
    written, heard = [], []

    def note(client, topic, message):
        if topic == _COMMAND and message["value"]:
            heard.append((round(message["value"]), time.monotonic()))

    with Embedded(Path.cwd()) as broker, Client(broker.port, "tank", note, _COMMAND):
        options = "--broker", broker.url, "--out", "reaction.mcap", "--no-web"
        with started("run", "pty.yaml", *options):
            until(Path("reaction.mcap").exists)
            origin = time.monotonic()
            for count in range(10_000):
                time.sleep(max(0.0, origin + count / 499.3 - time.monotonic()))
                os.write(master, b"%d\n" % count)
                written.append(time.monotonic())
    os.close(master)
    os.close(slave)
    seen, when = np.transpose(heard)
    counts = np.arange(500, int(seen[-1]))
    delays = when[np.searchsorted(seen, counts)] - np.array(written)[counts]
    late = np.percentile(delays, 99)
    text = f"median {duration(np.median(delays))}, p99 {duration(late)}, aim 13 ms"
    report("from a sample's last byte to a command at 100 Hz", text, late < _TICK + 0.003)


def twenty_kilohertz():
    """The counter is the witness: any sample that went missing leaves a step in it."""
    device = sets(
        instruments__dynamometer="{rate: 20000, channels: [count, fx, fy, fz, mx, my, mz]}"
    )
    summary = result("demo", *device, "--out", "fast.mcap", "--duration", 30, "--no-web")
    counts = summary["instruments"]["dynamometer"]
    kept = sum(len(block["time"]) for block in Recording(Path("fast.mcap")).blocks(SAMPLES))
    missing = counts["lost"] + counts["corrupt"] + counts["samples"] - kept
    text = f"{kept} samples recorded in 30 s, {missing} lost"
    report("six channels at 20 kHz over a pty", text, not missing and kept > 0.99 * 30 * 20000)
