"""Where all that happens in a run goes: the recording, the broker and the user."""

import itertools
import time
import uuid
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from towtank.common.encoding import to_json
from towtank.common.errors import InputError
from towtank.daq.recording.writer import Recorder
from towtank.mqtt.link import Link

RECORDINGS = Path("recordings")
_MAX_WARNINGS = 200


def fresh_path(name: str, folder: Path = RECORDINGS) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}. Give --out.") from None
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    paths = (folder / f"{stem}{f'-{k}' if k > 1 else ''}.mcap" for k in itertools.count(1))
    return next(path for path in paths if not path.exists())


class Journal:
    def __init__(self, notify: Callable[[str], None]) -> None:
        self.run = uuid.uuid4().hex[:12]
        self.notify = notify
        self.clock: Callable[[], float] = lambda: 0.0
        """Seconds of the run."""
        self.recorder: Recorder | None = None
        self.link: Link | None = None
        self.warnings: list[str] = []
        self.refused: Counter[str] = Counter()
        """Incoming messages that were dropped, by cause."""
        self._early: list[tuple[float, str, dict[str, Any]]] = []

    def start_recording(self, recorder: Recorder) -> None:
        self.recorder = recorder
        for event in self._early:
            recorder.event(*event)
        self._early.clear()

    def record(self, topic: str, at: float, message: Any) -> None:
        if self.recorder is not None:
            self.recorder.write(topic, at, message)

    def publish(self, topic: str, message: dict[str, Any], *, latest: bool = False) -> None:
        if self.link is not None:
            send = self.link.publish_latest if latest else self.link.publish
            send(topic, to_json({"run": self.run, **message}))

    def event(self, kind: str, details: dict[str, Any], at: float | None = None) -> None:
        at = self.clock() if at is None else at
        if self.recorder is None:
            self._early.append((at, kind, details))
        else:
            self.recorder.event(at, kind, details)
        self.publish("events", {"time": at, "kind": kind, **details})

    def warn(self, text: str) -> None:
        """Tell the user now, and again in the summary."""
        self.notify(f"warning: {text}")
        self.event("warning", {"text": text})
        if text not in self.warnings and len(self.warnings) < _MAX_WARNINGS:
            self.warnings.append(text)
