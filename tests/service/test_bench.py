"""The bench with real processes, on both brokers. Times are read from the peers' own clocks."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import PATIENT, ROOT, finished, read_csv, result, sets, started, towtank, until
from support.brokers import Client, Mosquitto, free_port

from towtank.daq.recording.reader import Recording
from towtank.sim.devices.virtual_port import PtyPort

NAME = "fast-boat"
REAL = sets(actuators__fuel__source="mqtt")
COMMAND, FEEDBACK = "actuators/fuel/command", "actuators/fuel/feedback"
OUTSIDE = [sys.executable, ROOT / "examples" / "outside_controller.py"]


@contextmanager
def bench(broker, *more):
    """The service, and the reference node driving a serial line whose lines are logged."""
    drive, lines = PtyPort(Path("drive").absolute()), []
    rig = [NAME, *REAL, *sets(actuators__fuel__serial__port=drive.url), "--broker", broker.url]

    def echo():
        text = drive.read()
        drive.write(text)
        lines.extend((time.monotonic(), float(line)) for line in text.split())

    with (
        Client(broker.port, NAME) as client,
        repeated(echo),
        started("actuator", rig[0], "fuel", *rig[1:], "--json") as node,
        started("run", *rig, "--arm", "--no-web", "--json", *more) as service,
    ):
        client.state("running")
        until(lambda: lines and lines[-1][1] == 15)
        yield client, service, node, lines
    drive.unplug()


@contextmanager
def repeated(job):
    done = threading.Event()

    def work():
        while not done.wait(0.002):
            job()

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def goes_safe_and_stays(lines, since):
    """The contract is 0.25 s. The rest is for this test's own threads on a busy machine."""
    until(lambda: lines[-1][0] > since + 1.5)
    assert {value for when, value in lines[:] if when > since + 0.45} == {0}


def test_killed_actuator_trips_the_service(broker):
    with bench(broker) as (client, service, node, _):
        node.kill()
        assert "`fuel` fell silent" in client.state("tripped")["reason"]
        until(lambda: client.last(COMMAND)["value"] == 0)
        found = finished(service, status=1, stop=True)
    commands = client.on(COMMAND)
    last_news = next(c["tick"] for c in commands if c["seen"] == commands[-1]["seen"])
    assert found["trips"][0]["time"] - last_news / 100 < 0.3


def test_killed_service_leaves_the_actuator_safe(broker):
    with bench(broker) as (client, service, _, lines):
        service.kill()
        goes_safe_and_stays(lines, time.monotonic())
        assert client.state("offline")


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_broker_fault_leaves_both_ends_safe_until_reset_and_arm(broker, fault):
    with bench(broker) as (client, service, _, lines):
        since = time.monotonic()
        if fault == "frozen":
            broker.freeze(2)
        else:
            broker.kill()
            time.sleep(1)
            broker.start()
        client.state("tripped")
        client.messages.clear()
        until(lambda: len(client.on(FEEDBACK)) > 100 and client.last(COMMAND))
        goes_safe_and_stays(lines, since)
        client.order("reset")
        client.state("idle")
        client.order("arm")
        until(lambda: lines[-1][1] == 15)
        service.terminate()
        until(lambda: lines[-1][1] == 0)
        assert len(finished(service, status=1)["trips"]) == 1
        assert client.last(COMMAND)["value"] == 0


def test_bad_messages_move_nothing(broker):
    with Client(broker.port, NAME) as early:
        early.send("operator", {"action": "stop"}, retain=True)
        early.send(FEEDBACK, {"value": 99, "clock": 1e9}, retain=True)
        early.send(
            COMMAND, {"value": 3, "run": "x", "tick": 1, "boot": None, "seen": 0}, retain=True
        )
        until(lambda: len(early.messages) == 3)
    with bench(broker) as (client, service, node, lines):
        live, now = client.last(COMMAND) | {"value": 3, "tick": 10**6}, client.last("sensors")
        order = {
            "action": "set",
            "values": {"governor.setpoint": 1},
            "run": now["run"],
            "seen": now["time"],
        }
        for topic, message in (
            (COMMAND, live),
            (FEEDBACK, client.last(FEEDBACK)),
            ("operator", order),
        ):
            for junk in (
                b"{",
                b"[]",
                b'{"value": NaN, "clock": 1}',
                message | {"pad": "x" * 20_000},
            ):
                client.send(topic, junk)
        for wrong in ({"run": "other"}, {"value": "3"}, {"value": True}, {"tick": 0}, {"seen": 0}):
            client.send(COMMAND, live | wrong)
        client.send(FEEDBACK, client.last(FEEDBACK) | {"value": 99, "clock": 0})
        client.send("operator", order | {"run": "other"})
        client.send("operator", order | {"seen": now["time"] - 3})
        until(lambda: client.last("health")["broker"]["refused"].get("expired"))
        assert {value for _, value in lines[:]} == {0, 15}
        found = finished(service, stop=True)
        assert sum(finished(node, stop=True)["refused"].values()) >= 10
    assert (found["final"]["shaft_speed_setpoint"], found["final"]["fuel"]) == (15, 15)
    assert found["refused"] == {
        "retained": 2,
        "malformed": 6,
        "oversized": 2,
        "out of order": 1,
        "other run": 1,
        "expired": 1,
    }


def test_unarmed_real_actuator_gets_its_safe_value_and_its_feedback_drives_the_model(one_broker):
    def actuator(client, topic, message):
        if topic == COMMAND:
            client.send(FEEDBACK, {"value": 7, "clock": time.monotonic()})

    with Client(one_broker.port, NAME, actuator) as client:
        found = result("run", NAME, *REAL, "--broker", one_broker.url, "--duration", 2)
    assert {command["value"] for command in client.on(COMMAND)} == {0}
    assert (found["state"], found["final"]["fuel"]) == ("idle", 7)
    assert found["final"]["shaft_speed"] > 0.5
    never = result(
        "run", NAME, *REAL, "--broker", one_broker.url, "--duration", 0.5, "--arm", status=3
    )
    assert "waiting for the actuator `fuel`" in never["error"]


def test_settings_change_without_a_bump_and_stop_is_always_obeyed(one_broker):
    arguments = (
        "run",
        "ferry-model",
        *sets(instruments="null"),
        *PATIENT,
        "--broker",
        one_broker.url,
    )
    with (
        Client(one_broker.port, "ferry-model") as client,
        started(*arguments, "--out", "a.mcap", "--json") as service,
    ):
        until(lambda: client.last("sensors").get("time", 0) > 2)
        client.order("set", values={"governor.setpoint": 4, "governor.kp": 3})
        second = towtank(*arguments, "--duration", 1, status=3)
        client.send("operator", {"action": "stop"})
        client.state("tripped")
        found = finished(service, status=1, stop=True)
    assert "already has the name" in second.stderr
    assert "emergency stop" in found["trips"][0]["reason"]
    assert len({status["run"] for status in client.on("status")}) == 1
    (change,) = [e for e in Recording(Path("a.mcap")).events() if e["kind"] == "set"]
    assert change["values"] == {"governor.setpoint": 4, "governor.kp": 3}
    towtank("export", "a.mcap", "a.csv")
    signals = read_csv("a.csv")
    at = (signals["shaft_speed_setpoint"] == 4).argmax()
    assert signals["fuel_command"][at] == pytest.approx(signals["fuel_command"][at - 1], abs=0.15)


def test_lockstep_gives_the_offline_trajectory_to_the_last_digit(broker):
    rig = NAME, "--duration", 15, *sets(governor__setpoint=6)
    towtank(
        "simulate",
        *rig,
        *sets(governor__source="python", governor__file=OUTSIDE[1]),
        "--out",
        "a.csv",
    )
    with started(NAME, "127.0.0.1", broker.port, command=OUTSIDE):
        result(
            "run",
            *rig,
            *sets(governor__source="mqtt"),
            "--pace",
            "max",
            "--broker",
            broker.url,
            "--out",
            "b.mcap",
        )
    towtank("export", "b.mcap", "b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_silent_outside_controller_trips_in_real_time_on_the_embedded_broker():
    port = free_port()
    with started(
        "run", NAME, *sets(governor__source="mqtt", broker__port=port), "--json"
    ) as service:
        with started(NAME, "127.0.0.1", port, command=OUTSIDE) as controller:
            until(lambda: list(Path().glob("recordings/*")), 60)
            with Client(port, NAME) as client:
                until(lambda: client.last(FEEDBACK).get("value") == 15)
                controller.kill()
                assert "outside controller fell silent" in client.state("tripped")["reason"]
                until(lambda: client.last(FEEDBACK)["value"] == 0)
        finished(service, status=1, stop=True)


def test_lockstep_gives_up_and_refuses_real_actuators():
    arguments = "run", NAME, "--pace", "max", "--duration", 1, *sets(governor__source="mqtt")
    assert "did not answer tick 0" in result(*arguments, status=3)["error"]
    assert "must keep real time" in result(*arguments, *REAL, status=2)["error"]


def test_measured_channel_drives_the_model_and_its_silence_trips():
    port = PtyPort(Path("tty").absolute())
    cell = f"{{port: '{port.url}', rate: 100, channels: [push]}}"
    rig = sets(instruments__cell=cell, vessel__measured__thrust="push", vessel__resistance="null")
    with started("run", NAME, *rig, "--duration", 3, "--json") as service:
        until(port.connected, 60)
        for _ in range(150):
            port.write(b"79725\n")
            time.sleep(0.01)
        found = finished(service, status=1)
    port.unplug()
    assert "the instrument `cell` fell silent" in found["trips"][0]["reason"]
    assert found["final"]["speed"] == pytest.approx(3, abs=0.15)


def test_crash_of_a_task_sends_the_safe_value(one_broker):
    program = (
        "from towtank.service.session import Session; from towtank.cli.app import main;"
        "Session.check_recording = lambda self: 1 / (self.journal.clock() < 1); main()"
    )
    with Client(one_broker.port, NAME) as client:
        done = subprocess.run(
            [sys.executable, "-c", program, "run", NAME, "--broker", one_broker.url],
            capture_output=True,
        )
        client.state("offline")
    assert b"ZeroDivisionError" in done.stderr
    values = [command["value"] for command in client.on(COMMAND)]
    assert (max(values), values[-1]) == (15, 0)


def test_tls_client_certificate_and_password(tmp_path):
    for name in ("server", "client"):
        request = (
            f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN={name}"
        )
        files = f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.crt"
        subprocess.run(
            ["openssl", *request.split(), *files.split()], check=True, capture_output=True
        )
    Path("password").write_text("correct horse\n")
    extra = (
        f"cafile {tmp_path}/client.crt\ncertfile {tmp_path}/server.crt\n"
        f"keyfile {tmp_path}/server.key\n"
        f"require_certificate true\npassword_file {tmp_path}/users\n"
    )
    server = Mosquitto(tmp_path, extra)
    server.command()
    subprocess.run(["mosquitto_passwd", "-c", "-b", "users", "lab", "correct horse"], check=True)
    with server:
        run = "run", NAME, "--duration", 0.5, "--broker", f"mqtts://lab@127.0.0.1:{server.port}"
        tls = sets(
            broker__ca_file="server.crt",
            broker__certificate_file="client.crt",
            broker__key_file="client.key",
        )
        done = towtank(*run, *tls, *sets(broker__password_file="password"), "--out", "a.mcap")
        assert "Not authorized" in result(*run, *tls, status=3)["error"]
        assert "certificate verify failed" in result(*run, status=3)["error"]
    assert "running at the end" in done.stdout
    assert b"horse" not in Path("a.mcap").read_bytes() + (done.stdout + done.stderr).encode()


def test_embedded_broker_needs_a_password_to_leave_loopback_and_enforces_it(monkeypatch):
    assert (
        "needs a password"
        in result("run", NAME, *sets(broker__listen="0.0.0.0"), status=2)["error"]
    )
    port = free_port()
    monkeypatch.setenv("TOWTANK_BROKER_PASSWORD", 'a "$word"')
    patient = sets(broker__port=port, supervisor__timeout=5)
    with started("run", NAME, *patient, "--out", "a.mcap", "--json", "--no-web") as service:
        until(Path("a.mcap").exists, 60)
        monkeypatch.setenv("TOWTANK_BROKER_PASSWORD", "wrong")
        assert (
            "authorized"
            in result("run", "ferry-model", "--broker", f"mqtt://127.0.0.1:{port}", status=3)[
                "error"
            ]
        )
        assert finished(service, stop=True)["state"] == "running"
