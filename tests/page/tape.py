"""The MQTT messages of real runs, which `record.py` keeps, to be played a step at a time."""

import lzma
from pathlib import Path

import orjson

from towtank import load_rig

FOLDER = Path(__file__).absolute().with_name("tapes")
TOPICS = ("status", "health", "samples", "tow", "provisional", "events", "programme")
MARKUP = "<img src=x onerror=alert(1)>"
RIGS = {
    "day": ("ferry-model", {"simulation.return_speed": 0.8, "simulation.astern_drag": 2}),
    "overloaded": ("ferry-model", {"instruments.dynamometer.capacity.fx": 16}),
    "steering": ("mini-vessel", {}),
    "driven": (FOLDER.with_name("tank.yaml"), {}),
    "by_hand": (
        "ferry-model",
        {
            "carriage": "{travel: 40, max_speed: 2, max_acceleration: 1}",
            "carriage.programme": "[{speed: 0.5}, {speed: 0.88}]",
        },
    ),
}


def rig_of(name):
    rig, settings = RIGS[name]
    return load_rig(rig, [f"{key}={value}" for key, value in settings.items()])


def messages_of(name):
    """Pairs of topic and message. Those on `operator` are orders, which the next ones answer."""
    lines = lzma.decompress((FOLDER / f"{name}.jsonl.xz").read_bytes()).splitlines()
    return [orjson.loads(line) for line in lines]
