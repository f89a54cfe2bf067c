"""The service as a process, on real pseudo-terminals."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
import serial
from support import (
    COMMAND,
    PATIENT,
    ROOT,
    finished,
    read_csv,
    result,
    sets,
    started,
    towtank,
    until,
    write_run,
)
from support.brokers import Client

from towtank.config.tank import SimulatedTow
from towtank.daq.recording.reader import Recording
from towtank.sim.devices.tank import simulate_tow
from towtank.sim.devices.virtual_port import PtyPort, SocketPort

TANK_ONLY = sets(vessel="null", actuators="null")


def near_the_ferry(estimate):
    for key, truth in (("b", 4.81), ("c", -0.28), ("total_mass", 25.5)):
        half = (estimate[key]["high"] - estimate[key]["low"]) / 2
        assert abs(estimate[key]["value"] - truth) < 2 * half < 2


def descendants(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return children + [each for child in children for each in descendants(child)]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_demo_estimates_and_its_recording_replays_to_the_last_digit():
    live = result("demo", "--pace", 4, "--out", "a.mcap", *PATIENT)
    near_the_ferry(live["estimate"])
    assert live["estimate"]["added_mass"]["value"] == live["estimate"]["total_mass"]["value"] - 22.5
    assert (
        live["instruments"]["dynamometer"]["corrupt"]
        == live["instruments"]["carriage"]["lost"]
        == 0
    )
    assert live["final"]["shaft_speed"] == pytest.approx(9, abs=0.01)
    again = result("replay", "a.mcap", "--pace", "max", "--out", "b.mcap")
    for key in ("estimate", "ramp_estimate", "steady", "instruments"):
        assert again[key] == live[key]
    assert result("replay", "b.mcap", "--pace", "max")["estimate"] == live["estimate"]
    assert result("fit", "a.mcap")["estimate"]["b"] == pytest.approx(live["estimate"]["b"])


def test_vessel_takes_the_estimate_without_a_jump():
    result(
        "demo",
        "--pace",
        "max",
        "--out",
        "a.mcap",
        *sets(simulation__b=8, simulation__total_mass=30),
    )
    towtank("export", "a.mcap", "loop.csv", "--loop")
    signals = read_csv("loop.csv")
    assert signals["estimate_share"][[1100, -1]].tolist() == [0, 1]
    assert signals["total_mass"][-1] == pytest.approx(30_000, rel=0.02)
    assert signals["resistance"][-1] > 1.4 * 423 * signals["speed"][-1] ** 2
    assert abs(signals["speed"][1:] - signals["speed"][:-1]).max() < 0.003
    assert abs(signals["resistance"][1:] - signals["resistance"][:-1]).max() < 10


def test_real_tow_through_the_serial_path_equals_its_fit(data):
    path = data / "tank" / "drillship" / "run031.csv"
    paced, fitted = result("replay", path, "--pace", 40, "--no-web"), result("fit", path)
    assert paced["instruments"]["dynamometer"]["samples"] == fitted["samples"]
    assert paced["estimate"]["b"] == pytest.approx(fitted["estimate"]["b"], rel=1e-6)


@pytest.mark.parametrize(
    "rig",
    [
        [ROOT / "examples" / "mc3a.yaml"],
        [
            "ferry-model",
            *TANK_ONLY,
            *sets(
                instruments__carriage="null",
                instruments__dynamometer="{protocol: dataq, channels: [fx, fy, encoder]}",
            ),
        ],
        [
            "ferry-model",
            *TANK_ONLY,
            *sets(
                instruments__carriage="{protocol: nmea, rate: 20}",
                instruments__dynamometer="{protocol: amti, rate: 200}",
            ),
        ],
    ],
    ids=["gsv and qsb", "dataq alone", "amti and nmea"],
)
def test_every_driver_carries_a_tow(rig):
    found = result("run", *rig, "--pace", 6)
    near_the_ferry(found["estimate"])
    assert not any(each["corrupt"] + each["overloaded"] for each in found["instruments"].values())


@pytest.mark.parametrize("protocol", ["lines", "gsv", "dataq"])
def test_two_seconds_unplugged_on_the_plateau(one_broker, protocol):
    rig = ["ferry-model", *TANK_ONLY, *sets(instruments__dynamometer__protocol=protocol)]
    rig += sets(supervisor__timeout=3)  # so that only the unplugging counts as a failure
    whole = result("run", *rig, "--pace", "max")
    with (
        Client(one_broker.port, "ferry-model") as client,
        started("run", *rig, "--pace", 2, "--broker", one_broker.url, "--json") as service,
    ):
        until(lambda: client.last("health").get("time", 0) > 14)
        client.order("unplug", instrument="dynamometer", seconds=2)
        found = finished(service)
    events = {e["kind"]: e["time"] for e in Recording(Path(found["recording"])).events()}
    counts = found["instruments"]["dynamometer"]
    assert counts["reconnects"] == 1
    assert counts["lost"] == pytest.approx(500 * (events["back"] - events["warning"]), abs=150)
    assert counts["lost"] >= 990
    resistances = [each["estimate"]["top_resistance"]["value"] for each in (found, whole)]
    assert resistances[0] == pytest.approx(resistances[1], rel=0.02)


def test_acquisition_outlasts_a_broker_restart(broker):
    arguments = "run", "ferry-model", *TANK_ONLY, "--pace", 3, "--broker", broker.url, "--json"
    with Client(broker.port, "ferry-model") as client, started(*arguments) as service:
        until(lambda: client.on("samples"))
        broker.kill()
        time.sleep(1)
        client.messages.clear()
        broker.start()
        assert client.state("running")
        found = finished(service)
        assert client.state("offline")
        assert client.last("estimate")["b"] == found["estimate"]["b"]
    near_the_ferry(found["estimate"])
    assert found["instruments"]["dynamometer"]["lost"] == 0


def test_fits_are_restarted_in_mid_tow_and_give_the_undisturbed_result(one_broker):
    arguments = "run", "ferry-model", *TANK_ONLY, "--pace", 3, "--duration", 1000, "--no-web"
    with (
        Client(one_broker.port, "ferry-model") as client,
        started(*arguments, "--broker", one_broker.url, "--json") as service,
    ):
        until(lambda: client.on("provisional"))
        (fits,) = (
            pid
            for pid in descendants(service.pid)
            if b"service.analysis" in Path(f"/proc/{pid}/cmdline").read_bytes()
        )
        os.kill(fits, signal.SIGKILL)
        until(lambda: client.last("tow")["finished"], 60)
        live = finished(service, stop=True)
    assert "is restarted" in " ".join(live["warnings"])
    assert live["instruments"]["dynamometer"]["lost"] == 0
    assert result("replay", live["recording"], "--pace", "max")["estimate"] == live["estimate"]


def test_kill_9_leaves_a_readable_recording_and_no_process():
    tow = sets(simulation__rest=3, simulation__acceleration=0.4)
    with started("demo", "--out", "a.mcap", *tow) as service:
        until(Path("a.mcap").exists, 60)
        time.sleep(8)
        family = descendants(service.pid)
        service.kill()
        killed = time.time_ns()
    assert len(family) >= 4
    until(lambda: not any(map(alive, family)), 10)
    recording = Recording(Path("a.mcap"))
    began = next(r for r in recording._records() if hasattr(r, "log_time")).log_time
    towtank("export", "a.mcap", "a.csv")
    assert (killed - began) / 1e9 - read_csv("a.csv")["time"][-1] < 0.5
    for command in (["fit"], ["replay", "--pace", "max"], ["replay", "--pace", 10]):
        assert result(*command, "a.mcap")["estimate"]["total_mass"]["value"] == pytest.approx(
            25.5, rel=0.15
        )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_ends_the_run_cleanly(number):
    with started("demo", "--out", "a.mcap", "--json", *PATIENT) as service:
        until(lambda: Path("a.mcap").exists() and Path("a.mcap").stat().st_size > 50_000, 60)
        service.send_signal(number)
        assert finished(service)["loop"]["ticks"] > 10
    recording = Recording(Path("a.mcap"))
    assert recording.events()
    assert recording.warnings == []


def test_full_disk_stops_the_recording_and_not_the_run():
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    arguments = [*COMMAND, "demo", "--pace", "max", "--out", "a.mcap"]
    done = subprocess.run(arguments, preexec_fn=small_disk, capture_output=True, text=True)
    assert done.returncode == 1
    assert "The recording a.mcap stopped: File too large" in done.stderr
    assert "total mass" in done.stdout
    assert result("fit", "a.mcap")["samples"] > 5000


@pytest.mark.parametrize("kind", ["pty", "socket"])
def test_one_port_with_a_banner_garbage_and_overload(kind):
    port = PtyPort(Path("tty").absolute()) if kind == "pty" else SocketPort()
    device = (
        f"{{port: '{port.url}', rate: 100, channels: [count, fx, speed], capacity: {{fx: 50}}}}"
    )
    with started(
        "run",
        "ferry-model",
        *TANK_ONLY,
        *sets(instruments="null"),
        *sets(instruments__one=device),
        "--duration",
        4,
        "--json",
    ) as service:
        until(port.connected, 60)
        time.sleep(0.3)
        port.write(b"Hello!\r\n")
        for k in range(200):
            lines = {50: b"50,1.#,0\n", 60: b"", 70: b"70,99,0\n"}
            port.write(lines.get(k, b"%d,1.5,0\n" % k))
            time.sleep(0.01)
        found = finished(service)
    port.unplug()
    assert found["instruments"]["one"] | {"reconnects": 0} == {
        "samples": 198,
        "lost": 1,
        "corrupt": 2,
        "reconnects": 0,
        "overloaded": 1,
    }
    assert found["estimate"] is None
    assert "did not move" in " ".join(found["warnings"])


def test_zero_note_and_new_recording_replay_exactly(one_broker):
    tow = sets(simulation__rest=12, simulation__zero_offset=40, acquisition__auto_zero="false")
    with (
        Client(one_broker.port, "ferry-model") as client,
        started(
            "demo", *TANK_ONLY, *tow, "--pace", 4, "--broker", one_broker.url, "--json"
        ) as service,
    ):
        until(lambda: client.last("health").get("time", 0) > 6)
        client.order("zero")
        client.order("record")
        client.order("note", text="=1+1")
        until(lambda: client.last("health")["stage"] == "plateau")
        client.order("zero")
        found = finished(service)
        assert [e["action"] for e in client.on("events") if e["kind"] == "refused"] == ["zero"]
    assert len(found["recordings"]) == 2
    assert found["steady"][0]["force"] == pytest.approx(3.48, abs=0.25)
    assert result("replay", found["recording"], "--pace", "max")["estimate"] == found["estimate"]
    towtank("export", found["recording"], "a.csv")
    assert ',"\'=1+1"' in Path("a.about.csv").read_text(encoding="utf-8")


def test_serve_offers_the_port_to_other_software():
    run = simulate_tow(SimulatedTow(), 50)
    with started("replay", write_run("a.csv", run), "--serve", "--pace", 30) as service:
        with serial.Serial(service.stdout.readline().strip(), timeout=10) as port:
            lines = [port.readline() for _ in run.time]
        assert service.wait(30) == 0
    assert [float(cell) for cell in lines[-1].split(b",")] == pytest.approx(
        [run.time[-1], run.force[-1], run.speed[-1]], abs=1e-5
    )
