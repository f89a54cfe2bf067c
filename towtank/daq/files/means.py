"""A table of means: a row for each run, with its speed and its steady force."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towtank.arrays import Floats
from towtank.daq.files.run import Columns, any_table
from towtank.daq.files.select import Selector
from towtank.errors import InputError

_MOST = 500  # rows


@dataclass(frozen=True)
class Means:
    speed: Floats
    force: Floats
    rows: list[int]
    """Each one's number in the file's data."""
    warnings: list[str]


def table_of_means(path: Path, columns: Columns) -> Means:
    """Rows at a standstill are passed over."""
    table = any_table(path)
    select = Selector(path, table)
    speed, force = select.find("speed", columns.speed), select.find("force", columns.force)
    if speed is None or force is None or len(speed.values) != len(force.values):
        raise select.error("it needs the columns `speed` and `force`.")
    whole = np.isfinite(speed.values) & np.isfinite(force.values)
    if not whole.all():
        raise InputError(f"{path}: row {np.argmin(whole) + 1} has NaN or an empty cell.")
    rows = np.flatnonzero(speed.values)
    if not len(rows):
        raise InputError(f"{path}: it has no point with a speed above zero.")
    return Means(speed.values[rows], force.values[rows], (rows + 1).tolist(), table.warnings)


def means_if_any(path: Path, columns: Columns) -> Means | None:
    """None unless the file is plainly such a table, and no log that lacks its clock."""
    if columns.time or columns.rate or columns.position:
        return None
    try:
        found = table_of_means(path, columns)
    except InputError:
        return None
    speed = np.abs(found.speed)
    # In a log the speed rises and falls by small steps, or never changes.
    gentle = len(speed) > 40 and np.quantile(np.abs(np.diff(speed)), 0.98) < 0.04 * speed.max()
    rests = found.rows[0] > 3 and len(speed) > 20
    return None if gentle or rests or found.rows[-1] > _MOST else found
