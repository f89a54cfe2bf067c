"""A programme's cells as numbers in SI."""

import re

from towtank.daq.files.cells import decimal_marks
from towtank.daq.programme.columns import SI, Column
from towtank.daq.programme.lines import Line

_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\D.*)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_MOST = {"speed": 100.0, "acceleration": 100.0, "hold": 3600.0, "thrust": 1e9}
"""In SI. Beyond these, 1.250 cannot have been meant as 1250."""


def _parts(cell: str) -> tuple[str, str]:
    """The number, if it begins with one, and what follows it."""
    match = _NUMBER.fullmatch(" ".join(cell.replace("−", "-").replace("–", "-").split()))
    return (match[1], match[2] or "") if match else ("", cell)


def is_number(cell: str) -> bool:
    number, rest = _parts(cell)
    return bool(number) and (not rest or any(Column(name).factor_of(rest) for name in SI))


def _is_blank(cell: str) -> bool:
    return cell.lower() in ("", "-", "–", "—", "na", "n/a")


class Values:
    def __init__(self, columns: list[Column], body: list[Line]) -> None:
        self._columns = columns
        pairs = (pair for line in body for pair in zip(columns, line.cells, strict=False))
        self._marks = decimal_marks([_parts(cell)[0] for each, cell in pairs if each.name in SI])
        if not self._marks and body[0].separator == ",":
            self._marks = {"."}

    def of(self, line: Line) -> dict[str, float | str]:
        self._check_width(line)
        found: dict[str, float | str] = {}
        for column, cell in zip(self._columns, line.cells, strict=False):
            if column.name == "label" or (column.name == "thrust" and cell.lower() == "ship"):
                found[column.name] = cell
            elif column.name and not _is_blank(cell):
                found[column.name] = self._number(line, column, cell)
        return found

    def _check_width(self, line: Line) -> None:
        names = [column.name for column in self._columns]
        hint = {
            ",": " Between commas, write decimal points, and quote a label that has a comma.",
            " ": " Between spaces, write - in an empty cell, and quote a label that has a space.",
        }.get(line.separator, "")
        for k, cell in enumerate(line.cells):
            if cell and not "".join(names[k : k + 1]):
                raise line.error(f"cell {k + 1}, `{cell[:40]}`, is under no heading.{hint}")
        # A decimal comma moves the later cells along, and an empty last one hides that.
        shifted = line.separator == "," and len(line.cells) > len(names)
        shifted = shifted and bool(re.search(r"(?:^|,)[-+]?\d+,\d+(?:,|$)", ",".join(line.cells)))
        if shifted or (line.separator == " " and set(names[len(line.cells) :]) - {"label"}):
            raise line.error(f"it has {len(line.cells)} cells under {len(names)} headings.{hint}")

    def _number(self, line: Line, column: Column, cell: str) -> float:
        number, unit = _parts(cell)
        factor = column.factor_of(unit) if unit else column.factor
        about = f"`{column.name}`: `{cell[:40]}`"
        if not number or factor is None:
            wanted = f"a number of {column.unit or SI[column.name]}"
            raise line.error(f"{about} is not {wanted}{', or `ship`' * (column.name == 'thrust')}.")
        if column.unit and factor != column.factor:
            raise line.error(f"{about} is not in the heading's unit, `{column.unit}`.")
        value = float(number.replace(",", ".")) * factor
        grouped = _GROUPED.fullmatch(number)
        if grouped and self._marks != {grouped[1]} and abs(1000 * value) <= _MOST[column.name]:
            raise line.error(
                f"{about} may have a decimal mark or a mark for thousands. Write {number}0 or "
                f"{number.replace(grouped[1], '')}."
            )
        return value
