"""Rows of text cells to named columns: finds the header, the units and the numbers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.daq.files import cells
from towtank.daq.files.names import is_unit, quantity_of, split_unit
from towtank.daq.files.table import Column, Table, check_extent

Row = tuple[int, list[str]]
"""A line's number and its cells."""
HEAD = 1000
"""The rows in which the header and the first numbers must lie."""
_CHUNK = 20_000
_NETFORCE = ["Fx", "Fy", "Fz", "Mx", "My", "Mz"]


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_clock(cell)


def _shape(row: list[str]) -> tuple[int, ...]:
    return tuple(k for k, cell in enumerate(row) if _is_value(cell))


def read_grid(path: Path, rows: Iterable[Row]) -> Table:
    filled = (row for row in rows if any(cell.strip() for cell in row[1]))
    head = list(islice(filled, HEAD))
    check_extent(path, max((len(row) for _, row in head), default=0), 0)
    shapes = [_shape(row) for _, row in head]
    start, used = _find_numbers(path, head, shapes)
    body = [row for _, row in head[start:]]
    names, units = _find_header(path, [row for _, row in head[:start]], used, body)
    width = max(Counter(map(_filled_width, body)).most_common(1)[0][0], used[-1] + 1)
    parsers = _parsers(path, [[row[k] for row in body if k < len(row)] for k in used])
    clocks = [parser.clock for parser in parsers]
    columns_at = dict(zip(used, parsers, strict=True))
    values, warnings = _convert(path, chain(head[start:], filled), columns_at, width)
    if not names:
        rising = bool((np.diff(values[0]) > 0).all())
        usual = {6: _NETFORCE, 7: ["time", *_NETFORCE] if rising else []}.get(len(used), [])
        headings = [(name, "") for name in usual or [str(k + 1) for k in used]]
    else:
        headings = [split_unit(names[k]) if k < len(names) else ("", "") for k in used]
    columns = []
    for k, (name, unit), column, clock in zip(used, headings, values, clocks, strict=True):
        below = units[k].strip() if k < len(units) else ""
        if below and unit and not is_unit(unit):
            name, unit = names[k].strip(), ""
        columns.append(Column(name or str(k + 1), column, unit or below, clock=clock))
    return Table(columns, warnings)


def _filled_width(row: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=0)


def _find_numbers(
    path: Path, head: list[Row], shapes: list[tuple[int, ...]]
) -> tuple[int, list[int]]:
    """The first row of numbers, and the columns that hold any."""
    late = [shape for shape in shapes[len(shapes) // 2 :] if shape]
    if not late:
        raise InputError(f"{path}: there are no rows of numbers in its first {HEAD} lines.")
    counts = Counter(k for shape in late for k in shape)
    usual = {k for k, count in counts.items() if count > len(late) / 2} or set(counts)

    def fits(at: int) -> bool:
        row = head[at][1]
        gaps = usual - set(shapes[at])
        return len(gaps) < len(usual) and all(
            k < len(row) and cells.is_missing(row[k]) for k in gaps
        )

    last = len(head)
    runs = (at for at in range(last) if all(map(fits, range(at, min(at + 3, last)))))
    start = next(runs, None)
    if start is None:
        raise InputError(f"{path}: its rows of numbers do not keep the same columns.")
    # A damaged line among the first must not pass for the header, nor go uncounted.
    while start and not any(quantity_of(cell) or is_unit(cell) for cell in head[start - 1][1]):
        mostly_numbers = len(usual & set(shapes[start - 1])) > len(usual) / 2
        if not (mostly_numbers or (start > 1 and fits(start - 2))):
            break
        start -= 1
    missing = {
        k
        for _, row in head[start:]
        for k, cell in enumerate(row)
        if cell.strip() and cells.is_missing(cell)
    }
    return start, sorted(set(counts) | missing)


def _find_header(
    path: Path, above: list[list[str]], used: list[int], body: list[list[str]]
) -> tuple[list[str], list[str]]:
    """The row of names and the row of units. Either may be empty."""

    def known(row: list[str]) -> int:
        return len({quantity_of(split_unit(cell)[0]) for cell in row} - {None})

    def units_in(row: list[str]) -> bool:
        given = [cell.strip() for cell in row if cell.strip()]
        return any(is_unit(cell) or cell[0] in "[(" for cell in given) and not any(
            len(cell) > 16 for cell in given
        )

    wide = [
        k
        for k, row in enumerate(above)
        if len(row) > used[-1] and _filled_width(row) >= min(2, len(used))
    ]
    if not wide:
        if above and known(above[-1]) > 1:
            raise InputError(
                f"{path}: its header has {len(above[-1])} names and its rows have {len(body[0])} "
                "values. Is one mark both the separator and the decimal mark?"
            )
        return [], []
    named = [k for k in wide if not all(is_unit(c) or not c.strip() for c in above[k])] or wide
    best = max(named, key=lambda k: (known(above[k]), len(set(above[k])) >= len(used), k))
    names = above[best]
    if _filled_width(names) > max(map(len, body)) and known(names):
        raise InputError(
            f"{path}: its header has {_filled_width(names)} names and its rows have "
            f"{len(body[0])} values, so they cannot be matched."
        )
    below = above[best + 1 : best + 4]
    return names, next((row for row in below if len(row) > 1 and units_in(row)), [])


class _Parser:
    """Reads one column. Its decimal mark is the one that its cells prove, or else the file's."""

    def __init__(self, path: Path, sample: list[str], usual: str) -> None:
        self._path = path
        self.clock = sum(map(cells.is_clock, sample)) > len(sample) / 2
        self._mark = usual
        self._proven = False

    def parse(self, texts: list[str], lines: list[int]) -> tuple[Floats, list[int]]:
        """The values, and the rows whose cell is garbled rather than just empty."""
        if self.clock:
            values = cells.clock_seconds(texts)
        else:
            if not self._proven and (marks := cells.decimal_marks(texts[:: len(texts) // 200 + 1])):
                self._mark, self._proven = self._mark if self._mark in marks else min(marks), True
            values = cells.numbers(texts, self._mark)
        garbled = [
            at
            for at in np.flatnonzero(np.isnan(values)).tolist()
            if not cells.is_missing(texts[at])
        ]
        foreign = [at for at in garbled[:100] if cells.is_number(texts[at])]
        if len(foreign) > 3 and not self.clock:
            raise InputError(
                f"{self._path}:{lines[foreign[0]]}: `{texts[foreign[0]].strip()}` has another "
                "decimal mark than the rest of its column. Save the file with one."
            )
        return values, garbled


def _parsers(path: Path, samples: list[list[str]]) -> list[_Parser]:
    everything = list(chain.from_iterable(samples))
    marks = cells.decimal_marks(everything) or {m for m in ".," if m in "".join(everything)}
    return [_Parser(path, sample, "," if marks == {","} else ".") for sample in samples]


def _convert(
    path: Path, rows: Iterator[Row], parsers: dict[int, _Parser], width: int
) -> tuple[list[Floats], list[str]]:
    parts: list[Floats] = []
    first: Row | None = None
    total = skipped = 0
    least = max(parsers) + 1
    while chunk := list(islice(rows, _CHUNK)):
        lines = [line for line, _ in chunk]
        # A row that is too short, or has numbers to spare, may have them in the wrong columns.
        bad = np.array(
            [
                len(row) < least or (len(row) > width and bool(_shape(row[width:])))
                for _, row in chunk
            ]
        )
        table = np.empty((len(parsers), len(chunk)))
        for place, (k, parser) in enumerate(parsers.items()):
            table[place], garbled = parser.parse(
                [row[k] if k < len(row) else "" for _, row in chunk], lines
            )
            bad[garbled] = True
        parts.append(table[:, ~bad])
        if first is None and bad.any():
            first = chunk[int(np.argmax(bad))]
        total, skipped = total + len(chunk), skipped + int(bad.sum())
        check_extent(path, len(parsers), total * len(parsers))
    warnings = []
    if first is not None:
        where = f"line {first[0]}: {' '.join(first[1])[:60]!r}"
        if skipped > max(10, total / 10):
            raise InputError(f"{path}: {skipped} of {total} lines are garbled, first {where}.")
        warnings.append(f"Garbled lines were skipped: {skipped}, first {where}.")
    return list(np.concatenate(parts, axis=1)), warnings
