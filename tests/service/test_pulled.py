"""The simulated carriage and its tank, with real processes, a broker and a pty."""

import asyncio
import os
import signal
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import serial
from support import finished, result, sets, started, towtank, until
from support.brokers import Client, Mosquitto
from support.family import doing

from towtank import load_rig
from towtank.common.errors import InputError
from towtank.config.broker import Broker
from towtank.service.devices.carriage_node import Wire
from towtank.service.devices.instrument_host import Place, Setup
from towtank.service.devices.simulated_tank import SimulatedInstruments
from towtank.service.options import Options
from towtank.service.processes.child import Child
from towtank.service.world import Ended

pytestmark = pytest.mark.alone

DRIVEN = sets(
    vessel="null",
    governor="null",
    actuators="null",
    actuators__carriage__ttl=3,
    supervisor__timeout=3,
    carriage="{travel: 25, max_speed: 1.5, max_acceleration: 0.5}",
    instruments__carriage="null",
    instruments__dynamometer__channels="[time, fx, speed, position]",
    instruments__dynamometer__rate=100,
    loop__rate=20,
)
EXACT = "simulation={force_noise: 0, speed_noise: 0, spike_rate: 0, zero_offset: 0, damping: 1}"
PACE = 5


def speed_at(tick):
    return float(np.interp(tick / 20, [0.5, 3.5], [0, 0.9]))


def command(client):
    for tick in range(160):
        heard = until(lambda: client.last("actuators/carriage/feedback"))
        message = {"value": speed_at(tick), "run": "run", "tick": tick, "ttl": 3}
        client.send(
            "actuators/carriage/command", message | {"boot": heard["boot"], "seen": heard["clock"]}
        )
        yield


def report(client):
    for tick in range(160):
        feedback = {"value": speed_at(tick), "clock": 77 + tick / 20, "boot": "drive"}
        client.send("actuators/carriage/feedback", feedback)
        yield


@pytest.mark.parametrize(
    ("source", "send"),
    [
        pytest.param("simulated", command, marks=pytest.mark.thorough),
        pytest.param("mqtt", report, marks=pytest.mark.exhaustive),
    ],
)
def test_what_the_carriage_does_comes_back_on_the_serial_port(source, send):
    """Then it hears no more, and brakes. A second process would begin where it came to rest."""
    rig = load_rig("ferry-model", [*DRIVEN[1::2], EXACT, f"actuators.carriage.source={source}"])
    rows, heard = [], []

    def tow(url, client):
        with serial.Serial(url, timeout=30) as port:
            port.readline()
            while not heard[-1:] or not isinstance(heard[-1], Place):
                for _ in send(client):
                    time.sleep(1 / 20 / PACE)
            while len(rows) < 100 or rows[-1][2] or rows[-1][3] == 4:
                rows.append([float(each) for each in port.readline().split(b",")])
        until(lambda: heard[-1].position == pytest.approx(rows[-1][3], abs=1e-3))

    async def host(broker, client):
        wire, told = Wire(Broker(url=broker.url), "run"), []
        setup = Setup(rig, PACE, None, Path.cwd(), {}, wire, position=4.0)
        child = Child(
            "instruments", setup, lambda m: (heard if isinstance(m, Place) else told).append(m)
        )
        try:
            await asyncio.to_thread(until, lambda: told)
            await asyncio.to_thread(tow, told[0]["dynamometer"], client)
        finally:
            await child.close()

    with Mosquitto(Path.cwd()) as broker, Client(broker.port, rig.name) as client:
        asyncio.run(host(broker, client))
    at, force, speed, position = np.transpose(rows)
    assert (position[0], speed.max()) == pytest.approx((4, 0.9), abs=1e-4)
    assert position[-1] - 4 == pytest.approx(np.trapezoid(speed, at), rel=1e-3)
    steady = np.flatnonzero(speed > 0.8999)[-1]
    assert force[steady - 5] == pytest.approx(4.81 * 0.81 - 0.28 * 0.9, abs=0.01)
    assert (speed[steady + 50] - speed[steady + 150]) == pytest.approx(0.5, abs=0.001)


@pytest.mark.exhaustive
def test_a_driven_rig_has_no_scripted_tow_takes_a_blow_and_outlives_its_process():
    with (
        Mosquitto(Path.cwd()) as broker,
        Client(broker.port, "ferry-model") as client,
        started("run", "ferry-model", *DRIVEN, "--broker", broker.url, "--no-web", "--json") as run,
    ):
        client.state("running")
        client.order("tow")
        (refusal,) = until(lambda: [e for e in client.on("events") if e["kind"] == "refused"])
        assert refusal["reason"].endswith("unplug, overload.")
        boot = client.last("actuators/carriage/feedback")["boot"]
        os.kill(doing("instruments", run), signal.SIGKILL)
        client.state("tripped")
        until(lambda: client.last("actuators/carriage/feedback")["boot"] != boot)
        until(client.back)
        client.order("overload")
        until(lambda: client.last("health")["instruments"]["dynamometer"]["overloaded"] >= 9)
        assert "actuators" not in client.last("health")["processes"]
        found = finished(run, status=1, stop=True)
    assert found["tows"] == []
    assert found["instruments"]["dynamometer"]["overloaded"] <= 11


@pytest.mark.exhaustive
def test_flat_out_a_driven_rig_needs_an_end_and_rests_until_it():
    refused = towtank("run", "ferry-model", *DRIVEN, "--pace", "max", status=2)
    assert "needs --programme or --duration" in refused.stderr
    found = result("run", "ferry-model", *DRIVEN, "--pace", "max", "--duration", 8)
    assert found["instruments"]["dynamometer"]["samples"] == 801
    assert found["tows"] == []


def day(*settings, status=0):
    """One row, flat out."""
    Path("day.csv").write_text("speed,acceleration,hold\n0.9,0.3,5\n")
    quick = sets(carriage__settle=0, simulation__burst=0.1, simulation__force_noise=0.2)
    arguments = ("--programme", "day.csv", "--afresh", "--pace", "max")
    return result("run", "ferry-model", *DRIVEN, *quick, *settings, *arguments, status=status)


@pytest.mark.thorough
def test_flat_out_a_programme_runs_to_its_end_and_finds_the_hull():
    (row,) = day()["programme"]
    assert row["result"]["force"] == pytest.approx(4.81 * 0.81 - 0.28 * 0.9, rel=0.02)
    assert row["result"]["total_mass"] == pytest.approx(25.5, rel=0.02)


@pytest.mark.exhaustive
def test_flat_out_a_programme_gives_the_same_digits_twice():
    first, second = day(), day()
    assert (first["estimate"], first["final"]) == (second["estimate"], second["final"])


@pytest.mark.exhaustive
def test_flat_out_a_trip_ends_the_run_once_the_carriage_has_stopped():
    found = day(*sets(supervisor__alarms="[{signal: tank_speed, max: 0.6}]"), status=1)
    assert (found["state"], found["programme"][0]["status"]) == ("tripped", "pending")
    assert found["final"]["carriage"] == 0
    assert 1.2 < found["final"]["time"] - found["trips"][0]["time"] < 2


@pytest.mark.exhaustive
def test_flat_out_water_that_is_never_calm_ends_the_run():
    found = day(*sets(carriage__calm=1e-6), status=1)
    assert any("given up after 900 s of: Waiting for calm" in text for text in found["warnings"])


def hosted(*settings):
    """Capture's end, with a world that starts no process."""
    rig, world = load_rig("ferry-model", [*DRIVEN[1::2], *settings]), Mock(now=lambda: 0.0)
    return SimulatedInstruments(rig, Options(), world, Mock(), Path(), Wire(Broker(), "run")), world


def test_a_restarted_process_is_told_where_the_carriage_stands():
    _, world = hosted()
    _, first, hear = world.start.call_args.args
    hear(Place(7.5))
    hear(Ended("hung"))
    world.call_at.call_args.args[1]()
    assert (first.position, world.start.call_args.args[1].position) == (0, 7.5)


def test_a_blow_is_refused_where_nothing_would_call_it_an_overload():
    instruments, world = hosted("instruments.dynamometer.capacity=null")
    with pytest.raises(InputError, match=r"Give instruments\.dynamometer\.capacity\.fx"):
        instruments.actions()["overload"]({})
    world.start.return_value.send.assert_not_called()
