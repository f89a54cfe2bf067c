"""A table of means: a row for each run, with its speed and its steady force."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.daq.files.run import Columns, any_table
from towtank.daq.files.select import Selector

_MOST = 500  # rows


@dataclass(frozen=True)
class Means:
    speed: Floats
    force: Floats
    rows: list[int]
    """Each one's number in the file's data."""
    warnings: list[str]


def table_of_means(path: Path, columns: Columns, *, blanks: bool = False) -> Means:
    """Rows at a standstill are passed over, and with `blanks` so are those with an empty cell."""
    table = any_table(path)
    select = Selector(path, table)
    speed, force = select.find("speed", columns.speed), select.find("force", columns.force)
    if speed is None or force is None or len(speed.values) != len(force.values):
        raise select.error("it needs the columns `speed` and `force`.")
    whole = np.isfinite(speed.values) & np.isfinite(force.values)
    blank = f"row {np.argmin(whole) + 1} has NaN or an empty cell"
    if not whole.all() and not blanks:
        raise InputError(f"{path}: {blank}.")
    skipped = [f"{np.count_nonzero(~whole)} of its rows are skipped: {blank}."] * (not whole.all())
    rows = np.flatnonzero(whole & (speed.values != 0))
    if not len(rows):
        raise InputError(f"{path}: it has no point with a speed above zero.")
    return Means(
        speed.values[rows], force.values[rows], (rows + 1).tolist(), table.warnings + skipped
    )


def means_if_any(path: Path, columns: Columns) -> Means | None:
    """None unless the file is plainly such a table, and no log that lacks its clock."""
    if columns.time or columns.rate or columns.position:
        return None
    try:
        found = table_of_means(path, columns, blanks=True)
    except InputError:
        return None
    speed = np.abs(found.speed)
    # In a log the speed rises and falls by small steps, or never changes.
    steps = np.diff(speed)
    listed = len(speed) <= 100 and (steps >= 0).all() and speed[-1] > 2 * speed[0]
    gentle = (
        len(speed) > 40 and not listed and np.quantile(np.abs(steps), 0.98) < 0.04 * speed.max()
    )
    rests = found.rows[0] > 3 and len(speed) > 20
    return None if gentle or rests or found.rows[-1] > _MOST else found
