"""Records the tapes anew from the real service: `cd tests && python -m page.record [NAME...]`."""

import contextlib
import lzma
import sys
import tempfile
from pathlib import Path

import orjson
from page.tape import FOLDER, MARKUP, RIGS, TOPICS, rig_of
from support import PATIENT, sets, started, until
from support.brokers import Client, Embedded

_STRIDE = 8  # of the samples one in so many is kept, and numbers are cut short, for a small file
_DIGITS = 6


def _day(client):
    """A tow, the return trip and another tow, with every order that the page can give."""

    def order(action, **arguments):
        client.order(action, **arguments)
        _wait(client, client.last("health")["time"] + 1)

    def tow(number, condition):
        until(lambda: (t := client.last("tow")).get("number") == number and condition(t), 120)

    _wait(client, 1)
    order("set", values={"governor.setpoint": 6})
    order("note", text=MARKUP)
    tow(1, lambda tow: tow["stages"][-1][1] == "plateau")
    order("zero")
    tow(2, lambda tow: tow["finished"])
    order("label", tow=1, text=MARKUP)
    order("label", tow=1, struck=True)
    order("label", tow=1, struck=False)
    order("direction", direction="astern")
    order("direction", direction="ahead")
    order("record")
    order("tow")
    tow(3, lambda tow: tow["finished"])
    for action in ("stop", "reset", "arm", "disarm"):
        order(action)


def _overloaded(client):
    until(lambda: client.last("tow").get("finished"), 120)
    _wait(client, client.last("health")["time"] + 1)


def _steering(client):
    _wait(client, 20)


def _driven(client):
    """Three rows and one more, with a trip, and every order that a programme takes."""

    def order(action, **arguments):
        client.order(action, **arguments)
        _wait(client, client.last("health")["time"] + 1)

    def doing(words):
        until(lambda: words in client.last("health")["programme"]["doing"], 300)

    _wait(client, 1)
    order("disarm")
    order("arm")
    doing("Returning")
    order("pause")
    doing("Paused")
    order("skip", row=3)
    order("repeat", row=3)
    order("add", speed=9)
    order("add", speed=0.45, hold=8, label=MARKUP)
    order("repeat", row=1)
    order("skip", row=5)
    order("skip", row=3)
    order("resume")
    doing("Towing row 2")
    _wait(client, client.last("health")["time"] + 6)
    order("overload")
    doing("Reset and arm")
    order("reset")
    order("arm")
    until(lambda: client.last("status")["state"] == "offline", 300)


def _by_hand(client):
    until(lambda: client.last("health").get("programme", {}).get("done"), 120)
    _wait(client, client.last("health")["time"] + 1)


def _wait(client, time):
    until(lambda: client.last("health").get("time", 0) > time, 120)


def _short(value):
    if isinstance(value, dict):
        return {key: _short(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_short(each) for each in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _lines(messages):
    phase = 0
    for topic, message in messages:
        if topic == "samples":
            kept, phase = slice(phase, None, _STRIDE), (phase - len(message["time"])) % _STRIDE
            columns = {
                k: [x and round(x, 3) for x in v[kept]] for k, v in message.items() if k != "run"
            }
            message = message | columns
        if topic in (*TOPICS, "operator") and (topic != "samples" or message["time"]):
            yield orjson.dumps([topic, _short(message)]) + b"\n"


def record(name, script):
    rig, settings = RIGS[name]
    with Embedded(Path.cwd()) as broker, Client(broker.port, rig_of(name).name) as client:
        options = "--broker", broker.url, "--no-web", "--pace", 2, "--duration", 600
        patient = sets(supervisor__timeout=3) if name == "driven" else PATIENT
        with started("run", rig, *options, *sets(**settings), *patient) as service:
            script(client)
            service.terminate()
            service.communicate()
        client.state("offline")
    (FOLDER / f"{name}.jsonl.xz").write_bytes(lzma.compress(b"".join(_lines(client.messages))))


if __name__ == "__main__":
    for each in sys.argv[1:] or RIGS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            record(each, globals()[f"_{each}"])
