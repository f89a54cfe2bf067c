"""What goes into an export of a recording, a lab's file or a simulation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from towtank.common.arrays import Block
from towtank.common.encoding import to_json
from towtank.common.errors import InputError
from towtank.config.rig import Rig
from towtank.daq.export import Export
from towtank.daq.files.clocks import usual_step
from towtank.daq.files.reading import Reading, Used
from towtank.daq.files.run import Columns, any_table, select_run
from towtank.daq.files.table import Table
from towtank.daq.recording.format import LOOP, SAMPLES
from towtank.daq.recording.reader import Recording
from towtank.daq.units import actuator_units, unit_of
from towtank.version import __version__


def signal_units(names: list[str], actuators: Mapping[str, str]) -> dict[str, str]:
    return {name: unit_of(name, actuators) for name in names}


def rig_units(rig: Rig, names: list[str]) -> dict[str, str]:
    return signal_units(names, {name: each.unit for name, each in rig.all_actuators.items()})


def of_recording(recording: Recording, loop: bool) -> Export:
    """The samples, or with `loop` or where there are none, the loop's signals."""
    for topic in (LOOP,) if loop else (SAMPLES, LOOP):
        blocks = recording.blocks(topic)
        if (first := next(blocks, None)) is not None:
            names = [name for name in first if name != "speed_clean"]
            units = signal_units(names, actuator_units(recording.rig))
            return Export(units, chain([first], blocks), dict(_about(recording)))
    raise InputError(f"{recording.path}: it holds no {'loop signals' if loop else 'samples'}.")


def _about(recording: Recording) -> Iterator[tuple[str, str]]:
    yield "name", str(recording.rig.get("name", ""))
    yield from ((key, value) for key, value in recording.header.items() if key != "format")
    for name, instrument in recording.rig.get("instruments", {}).items():
        if calibration := instrument.get("calibration"):
            yield f"calibration {name}", to_json(calibration).decode()
            yield f"serial number {name}", calibration.get("serial_number") or ""
    notes = (event for event in recording.events() if event.get("kind") == "note")
    for number, note in enumerate(notes, 1):
        yield f"note {number} at {note['time']:.0f} s", str(note["text"])


def of_file(path: Path, columns: Columns) -> tuple[Export, list[str], Reading]:
    """A lab's run in SI, or every column as it stands if the file is not plainly a run."""
    table = any_table(path)
    about = {"source": path.name, "towtank": __version__}
    try:
        run = select_run(path, table, columns)
    except InputError as error:
        if columns != Columns():
            raise
        note = f"Every column is written as it stands, not as a run. {error}"
        export = _of_table(table, about)
        rows = max(len(column.values) for column in table.columns)
        return export, [*table.warnings, note], as_it_stands(path, export, rows)
    block = {"time": run.time, "force": run.force, "speed": run.speed}
    assert run.reading is not None
    return Export(signal_units(list(block), {}), [block], about), run.warnings, run.reading


def as_it_stands(path: Path, export: Export, rows: int, rate: float | None = None) -> Reading:
    used = {name: Used(name, unit) for name, unit in export.units.items()}
    return Reading(str(path), used, rows, rows, rate)


class Counted:
    """An export of a recording, whose rows are known only once they have been written."""

    def __init__(self, path: Path, export: Export) -> None:
        self._path, self._rows = path, 0
        self._rate: float | None = None
        self.export = replace(export, blocks=self._counting(export.blocks))

    def _counting(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self._rows += len(block["time"])
            if self._rate is None and (step := usual_step(block["time"])) > 0:
                self._rate = 1 / step
            yield block

    @property
    def reading(self) -> Reading:
        return as_it_stands(self._path, self.export, self._rows, self._rate)


def _of_table(table: Table, about: dict[str, str]) -> Export:
    longest = max(len(column.values) for column in table.columns)
    block: Block = {}
    units = {}
    for number, column in enumerate(table.columns, 1):
        name = f"{column.name} {number}" if column.name in block else column.name
        block[name] = np.pad(
            column.values, (0, longest - len(column.values)), constant_values=np.nan
        )
        units[name] = "s" if column.clock else column.unit or "-"
    return Export(units, [block], about)
