"""Cells of text to numbers, whichever way a locale writes them."""

import re
from collections.abc import Sequence

import numpy as np

from towtank.common.arrays import Floats

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": "", "\u202f": "", "\u2009": "", "'": "", "’": ""}
)
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*(?<![.,]{2})|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} ]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T,-]+)?(?:(\d\d?):(\d\d)[: ]|(\d\d?):)(\d\d(?:[.,]\d+)?)"
    r"\s*([ap]m)?\s*(?:z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_MISSING = {"", "nan", "-nan", "inf", "-inf", "na", "n/a", "#n/a", "null", "none", "-"}


def _tidy(cell: str) -> str:
    """With plain signs and no grouping spaces. (1.5) and 1.5- are accountants' negatives."""
    cell = cell.strip().translate(_TIDY)
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):
        return "-" + cell[:-1].removeprefix("(")
    return cell


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    if _GROUPED["."].fullmatch(cell) or _GROUPED[","].fullmatch(cell):
        return True
    return bool(_NUMBER.fullmatch(cell)) and cell.count(".") + cell.count(",") <= 1


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The marks that these cells prove to be decimal. 1.234 alone proves nothing."""
    marks = set()
    for cell in filter(is_number, cells):
        cell = _tidy(cell)
        marks |= {mark for mark in ".," if mark in cell and not _GROUPED[mark].fullmatch(cell)}
    return marks


def numbers(cells: Sequence[str], mark: str) -> Floats:
    """NaN for a cell that is no number when `mark` is the decimal mark."""
    other = "," if mark == "." else "."
    text = "\n".join(cells)
    if other not in text and "_" not in text and text.count("\n") == len(cells) - 1:
        try:
            return np.array(text.replace(",", ".").split("\n"), dtype=float)
        except ValueError:
            pass
    return np.array([_number(cell, mark, other) for cell in cells], dtype=float)


def _number(cell: str, mark: str, other: str) -> float:
    cell = _tidy(cell)
    if _GROUPED[other].fullmatch(cell):
        cell = cell.replace(other, "").replace(" ", "")
    if other in cell or cell.count(mark) > 1 or not _NUMBER.fullmatch(cell):
        return np.nan
    return float(cell.replace(",", "."))


def clock_seconds(cells: Sequence[str]) -> Floats:
    """Seconds since midnight. A date before the time is ignored."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if match := _CLOCK.fullmatch(cell.strip()):
            hours = int(match[1] or 0)
            if match[5]:
                hours = hours % 12 + 12 * (match[5].lower() == "pm")
            minutes = 60 * hours + int(match[2] or match[3])
            seconds[row] = 60 * minutes + float(match[4].replace(",", "."))
    return seconds
