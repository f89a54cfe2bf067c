"""The live table in the terminal."""

import contextlib
import math
import queue
import shutil
import sys
import threading
from collections.abc import Mapping
from typing import Any

from towtank.cli import show
from towtank.common.digits import interval

_LOG_EVERY = 10.0  # s between tables where the output is no terminal


def rows(health: Mapping[str, Any]) -> list[str]:
    reason = f" ({health['reason']})" if health["reason"] else ""
    found = [("time", f"{health['time']:.1f} s, {health['state']}{reason}")]
    if programme := health.get("programme"):
        found += _programme_rows(programme)
    if latest := health["latest"]:
        readings = f"speed {latest['speed']:.3f} m/s, force {latest['force']:.2f} N"
        found.append(("stage", f"{health['stage']}, {readings}"))
    if estimate := health["estimate"]:
        b, c, total, added = (
            interval(estimate[key]) for key in ("b", "c", "total_mass", "added_mass")
        )
        found += [("law", f"b {b} N s²/m², c {c} N s/m")]
        found += [("mass", f"{total} kg" + (f", added {added} kg" if added != "-" else ""))]
    elif health["stage"]:
        found += [("law", "no estimate yet"), ("mass", "-")]
    for name, each in health.get("instruments", {}).items():
        losses = ", ".join(f"{each[key]} {key}" for key in ("lost", "corrupt", "overloaded"))
        found.append(
            (
                name,
                f"FAILED: {each['failure']}"
                if each["failure"]
                else f"{each['rate']:.1f} Hz, {losses}",
            )
        )
    if "shaft_speed" in (signals := health["signals"]):
        found.append(("vessel", f"{signals['speed']:.2f} m/s, {signals['shaft_speed']:.2f} rev/s"))
    if loop := health["loop"]:
        late = f"{loop['overruns']} overruns, 99 % within {loop['lateness_p99'] * 1e3:.2f} ms"
        found.append(("tick", f"{loop['rate']:g} Hz, {late}"))
    return [f"{label:<12} {text}" for label, text in found]


def _programme_rows(programme: Mapping[str, Any]) -> list[tuple[str, str]]:
    progress = f"{programme['done']} of {programme['rows']} rows done"
    if seconds := programme["time_left"]:
        hours, minutes = divmod(math.ceil(seconds / 60), 60)
        progress += f", about {f'{hours} h ' * bool(hours)}{minutes} min left"
    found = [("programme", progress), ("", programme["doing"])]
    if carriage := programme["carriage"]:
        low, high = carriage["low"], carriage["high"]
        place = f"{(low + high) / 2:.2f}" if high - low < 0.1 else f"{low:.2f} to {high:.2f}"
        found.append(("carriage", f"at {place} m of {carriage['travel']:g}"))
    return found


class LiveTable:
    """Writes from its own thread, so that a paused terminal cannot stop the tick."""

    def __init__(self, *, quiet: bool) -> None:
        self._quiet, self._redraws = quiet, sys.stderr.isatty()
        self._queue: queue.Queue[str | Mapping[str, Any] | None] = queue.Queue(1000)
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._drawn = 0
        self._logged: tuple[Any, float] = (None, 0.0)

    def __enter__(self) -> "LiveTable":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._queue.put(None)
        self._thread.join()

    def notify(self, text: str) -> None:
        with contextlib.suppress(queue.Full):  # the recording has it too
            self._queue.put_nowait(text)

    def update(self, health: Mapping[str, Any]) -> None:
        if not self._quiet and self._queue.qsize() < 10:
            self._queue.put_nowait(health)

    def _write(self) -> None:
        while True:
            item = self._queue.get()
            with contextlib.suppress(OSError):
                if self._drawn:
                    sys.stderr.write(f"\x1b[{self._drawn}F\x1b[J")
                    self._drawn = 0
                if isinstance(item, str):
                    show.notice(item)
                elif item is not None:
                    self._draw(item)
                sys.stderr.flush()
            if item is None:
                return

    def _draw(self, health: Mapping[str, Any]) -> None:
        if self._redraws:
            width = shutil.get_terminal_size().columns - 1
            lines = ["", *(row[:width] for row in rows(health))]
            self._drawn = len(lines)
            show.notice("\n".join(lines))
        elif health["stage"] != self._logged[0] or health["time"] > self._logged[1] + _LOG_EVERY:
            self._logged = (health["stage"], health["time"])
            show.notice("\n".join(["", *rows(health)]))
