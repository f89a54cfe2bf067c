"""A programme's headings, and their units."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from towtank.config.carriage import Row
from towtank.daq.files.names import UNITS, Quantity, plain, unit_key
from towtank.daq.files.titles import units_in_title, units_mentioned
from towtank.daq.programme.lines import Line

_NAMES = list(Row.model_fields)
_HEADING = re.compile(rf"(?is)({'|'.join(_NAMES)})(?![a-z])[\s_/,:]*(?:in\s+)?(.*)")
_QUANTITIES: dict[str, Quantity] = {"speed": "speed", "thrust": "force", "hold": "time"}
_FACTORS = {name: UNITS[quantity] for name, quantity in _QUANTITIES.items()} | {
    "acceleration": {
        length + per: metres
        for length, metres in UNITS["position"].items()
        for per in ("/s2", "/sec2", "/s/s", "s-2", "_s2", "ps2")
    },
    "label": {"-": 1.0},
}
SI = {"speed": "m/s", "thrust": "N", "acceleration": "m/s²", "hold": "s"}


class Column(NamedTuple):
    name: str
    """Empty where it has no heading."""
    unit: str = ""

    def factor_of(self, unit: str) -> float | None:
        """None if this column cannot have that unit. Only its case tells MN from mN."""
        return None if "MN" in unit else _FACTORS.get(self.name, {}).get(unit_key(unit))

    @property
    def factor(self) -> float:
        return self.factor_of(self.unit) or 1.0


def _column(heading: str) -> Column | None:
    match = _HEADING.fullmatch(heading)
    return Column(plain(match[1]), match[2].strip("[]() ")) if match else None


def merit(cells: Sequence[str]) -> int:
    """How many of these cells are headings, if they have a speed or a thrust."""
    found = [c for c in map(_column, cells) if c and (not c.unit or c.factor_of(c.unit))]
    return len(found) * any(column.name in ("speed", "thrust") for column in found)


def find_heading(lines: Sequence[Line]) -> Line | None:
    """Or else the line that comes nearest, so that its fault can be named."""
    rows = [line for line in lines if not line.comment]
    near = [line for line in rows if any(map(_column, line.cells))]
    return next((line for line in rows if merit(line.cells)), near[0] if near else None)


def columns_of(heading: Line) -> list[Column]:
    columns: list[Column] = []
    for cell in heading.cells:
        column = _column(cell) if cell else Column("")
        if column is None:
            nearest = difflib.get_close_matches(plain(cell), _NAMES, 1, 0.5)
            hint = f"Did you mean `{nearest[0]}`? " if nearest else ""
            raise heading.error(
                f"unknown column `{cell[:40]}`. {hint}The columns are {', '.join(_NAMES)}."
            )
        if column.unit and not column.factor_of(column.unit):
            usual = f"{column.name} [{SI[column.name]}]" if column.name in SI else column.name
            raise heading.error(
                f"`{cell[:40]}`: `{column.unit[:40]}` is no unit of this column. Write `{usual}`."
            )
        if column.name and any(column.name == other.name for other in columns):
            raise heading.error(f"the column `{column.name}` is given twice.")
        columns.append(column)
    return columns


def with_units(columns: list[Column], line: Line) -> list[Column] | None:
    """None unless the line holds nothing but the columns' units."""
    stated = {k: cell for k, cell in enumerate(line.cells) if unit_key(cell) not in ("", "-")}
    if not stated or any(k >= len(columns) or not columns[k].factor_of(stated[k]) for k in stated):
        return None
    for k, unit in stated.items():
        if columns[k].unit and columns[k].factor != columns[k].factor_of(unit):
            raise line.error(f"`{unit}` is not the heading's unit, `{columns[k].unit}`.")
    return [column._replace(unit=stated.get(k, column.unit)) for k, column in enumerate(columns)]


def check_remark(columns: list[Column], line: Line) -> None:
    """A title or a comment must not give a bare column another unit than it is read in."""
    text = " ".join(line.cells).lstrip("#%/ ")
    usual = [re.sub(r"(?i)\bholds?\b", "time", re.sub(r"(?i)\bthrusts?\b", "force", text))]
    named = units_mentioned(usual) | units_in_title(usual)
    alone = [cell.lstrip("#%/ ") for cell in line.cells]
    alone += re.findall(r"(?:\bin +|[\[(])([^\s,;\])]{2,})", text)
    for column in columns:
        if column.name in SI and not column.unit:
            for unit in (named.get(_QUANTITIES.get(column.name), ""), *alone):
                if len(unit) > 1 and column.factor_of(unit) not in (None, 1.0):
                    raise line.error(
                        f"it speaks of `{unit}`, and `{column.name}` has no unit. Put one in its "
                        f"heading, as in `{column.name} [{SI[column.name]}]`."
                    )
