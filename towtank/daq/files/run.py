"""A towing run from any file: time, force and speed in SI, on a clock that rises."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.instruments import MAX_RATE
from towtank.daq.files import read_table, timebase
from towtank.daq.files.names import quantity_of
from towtank.daq.files.select import Selector
from towtank.daq.files.table import Column, Table
from towtank.daq.recording.format import LOOP, SAMPLES
from towtank.daq.recording.reader import Recording, is_recording
from towtank.daq.units import unit_of
from towtank.dsp.differences import Differentiator
from towtank.dsp.gaps import in_gap, longest_step

MIN_RATE = 2.0
_WILD = 1e15  # loggers write such values for "no reading"


@dataclass(frozen=True)
class Run:
    """Samples in s, N and m/s. The force is not zeroed, and NaN marks what must not be used."""

    time: Floats
    force: Floats
    speed: Floats
    name: str = ""
    warnings: list[str] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """A recording's events, each with the id of its `run`."""

    @property
    def rate(self) -> float:
        return float(1 / np.median(np.diff(self.time)))


@dataclass(frozen=True)
class Columns:
    """Which columns to use where their names do not tell. Each is a name or a number."""

    time: str | None = None
    force: str | None = None
    speed: str | None = None
    position: str | None = None
    rate: float | None = None


def any_table(path: Path, topic: str = SAMPLES) -> Table:
    if not is_recording(path):
        return read_table(path)
    recording = Recording(path)
    block = recording.table(topic) or recording.table(SAMPLES if topic == LOOP else LOOP)
    columns = [Column(name, values, unit_of(name).strip("-")) for name, values in block.items()]
    return Table(columns, recording.warnings)


def read_run(
    path: str | Path,
    *,
    time: str | None = None,
    force: str | None = None,
    speed: str | None = None,
    position: str | None = None,
    rate: float | None = None,
) -> Run:
    """Read a recording or a lab's file. The keywords are those of `towtank fit`."""
    return load_run(Path(path), Columns(time, force, speed, position, rate))


def load_run(path: Path, columns: Columns) -> Run:
    if not is_recording(path):
        return select_run(path, read_table(path), columns)
    recording = Recording(path)
    if columns != Columns():
        run = select_run(path, any_table(path), columns)
        return replace(
            run, events=[e | {"run": recording.header.get("run")} for e in recording.events()]
        )
    events: list[dict[str, Any]] = []
    block = recording.table(SAMPLES, "time", "force", "speed_clean", "overload", events=events)
    if len(block.get("time", ())) < 2:
        raise InputError(f"{path}: the recording holds no samples from instruments.")
    force = np.where(block["overload"] > 0, np.nan, block["force"])
    warnings = recording.warnings + overload_warning(int(block["overload"].sum()))
    events = [event | {"run": recording.header.get("run")} for event in events]
    table = np.array((block["time"], force, block["speed_clean"]))
    if state := recording.state():
        table = np.concatenate((_lead_in(path, state), table), axis=1)
        if state.get("tared") is not None:
            zero = {"kind": "zero", "time": state["tared"], "run": recording.header.get("run")}
            events.insert(0, zero)
    return Run(table[0], table[1], table[2], str(path), warnings, events)


def _lead_in(path: Path, state: dict[str, Any]) -> Floats:
    """The rest that came before a recording which follows another."""
    try:
        columns = [state["lead_in"][name] for name in ("time", "force", "speed")]
        return np.array(columns, dtype=float).reshape(3, -1)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: its first message is damaged: {error!r}.") from None


def overload_warning(count: int) -> list[str]:
    text = f"{count} samples were overloaded or saturated, and are kept out of the estimate."
    return [text] if count else []


def select_run(path: Path, table: Table, columns: Columns) -> Run:
    select, warnings = Selector(path, table), list(table.warnings)
    force = select.find("force", columns.force)
    if force is None:
        raise select.error("no column is named as a force. Give --force COLUMN.")
    motion, by_position = _motion_column(select, columns)
    time = sample_times(select, force, columns)
    values = _on_times(select, time, force, motion)
    for column, row in ((force, values[1]), (motion, values[2])):
        row[~(np.abs(row) < _WILD)] = np.nan
        if np.isnan(row).all():
            raise InputError(f"{path}: `{column.name}` holds no numbers, only NaN or empty cells.")
    overload = select.named("overload")
    flags = overload.values if overload and len(overload.values) == len(time) else 0 * time
    whole = np.isfinite(values).all(axis=0)
    if not whole.all():
        warnings.append(
            f"Rows with NaN or an empty cell were skipped: {np.count_nonzero(~whole)}, first "
            f"row {np.argmin(whole) + 1} of the data."
        )
    values[1, flags > 0] = np.nan
    warnings += overload_warning(int(np.count_nonzero(flags > 0)))
    if np.count_nonzero(whole) < 2:
        raise InputError(f"{path}: it has fewer than two whole rows.")
    (time, forces, speeds), repairs = timebase.repair(values[:, whole])
    _check_rate(path, time)
    speeds = _differenced(path, time, speeds) if by_position else speeds
    return Run(time, forces, speeds, str(path), warnings + repairs)


def read_motion(path: Path, table: Table, columns: Columns) -> tuple[Floats, Floats, list[str]]:
    """Time, speed and warnings, from a file that need have no force."""
    select = Selector(path, table)
    motion, by_position = _motion_column(select, columns)
    values = np.array((sample_times(select, motion, columns), motion.values))
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < 2:
        raise InputError(f"{path}: it has fewer than two whole rows.")
    (time, speed), repairs = timebase.repair(values)
    speed = _differenced(path, time, speed) if by_position else speed
    return time[np.isfinite(speed)], speed[np.isfinite(speed)], table.warnings + repairs


def _motion_column(select: Selector, columns: Columns) -> tuple[Column, bool]:
    """The speed, or else the position, and whether it is the latter."""
    by_position = columns.position is not None
    if columns.speed is not None and (chosen := select.named(columns.speed)):
        by_position = quantity_of(chosen.name) == "position"
    motion = None if by_position else select.find("speed", columns.speed)
    if motion is None:
        by_position, motion = True, select.find("position", columns.position or columns.speed)
    if motion is None:
        raise select.error("no column is named as a speed. Give --speed or --position COLUMN.")
    return motion, by_position


def _differenced(path: Path, time: Floats, position: Floats) -> Floats:
    rate = float(1 / np.median(np.diff(time)))
    middles, means = Differentiator(rate).feed(time, position)
    if not len(middles):
        raise InputError(f"{path}: it is too short to give a speed from its positions.")
    return _resampled(time, middles, means, rate)


def sample_times(select: Selector, beside: Column, columns: Columns) -> Floats:
    """The times of a column's rows."""
    count = len(beside.values)
    if columns.rate is not None and columns.time is None:
        return np.arange(count) / columns.rate
    clocks = select.candidates("time")
    if columns.time is None and beside.rate and [len(c.values) for c in clocks] != [count]:
        return np.arange(count) / beside.rate
    time = select.find("time", columns.time)
    if time is None:
        raise select.error("no column is named as a time. Give --time COLUMN or --rate HZ.")
    if len(time.values) != count:
        raise select.error(f"`{time.name}` and `{beside.name}` differ in length.")
    if time.clock:
        return timebase.from_time_of_day(time.values)
    known = time.values[np.isfinite(time.values)]
    return time.values - known[0] if len(known) and abs(known[0]) > 1e6 else time.values


def _on_times(select: Selector, time: Floats, force: Column, motion: Column) -> Floats:
    values = motion.values
    if force.rate and motion.rate and (force.rate, len(time)) != (motion.rate, len(values)):
        values = _resampled(
            time, time[0] + np.arange(len(values)) / motion.rate, values, motion.rate
        )
    if len(values) != len(time):
        raise select.error(f"`{force.name}` and `{motion.name}` differ in length.")
    return np.array((time, force.values, values))


def _resampled(at: Floats, time: Floats, values: Floats, rate: float) -> Floats:
    return np.where(in_gap(at, time, longest_step(rate)), np.nan, np.interp(at, time, values))


def _check_rate(path: Path, time: Floats) -> None:
    step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    if step <= 0:
        raise InputError(f"{path}: its clock does not advance. Give --rate HZ.")
    if not MIN_RATE <= 1 / step <= MAX_RATE * 1.001:
        raise InputError(
            f"{path}: its rows are {step:.3g} s apart, and {MIN_RATE:g} to {MAX_RATE} Hz "
            "are read. If the time is not in seconds, name its unit (--time 'time[ms]'), or give "
            "--rate HZ."
        )
