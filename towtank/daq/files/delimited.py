"""Delimited text, catman's `.asc` and AMTI NetForce's among it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from towtank.common.errors import InputError
from towtank.common.text import read_text
from towtank.daq.files import cells
from towtank.daq.files.grid import read_grid
from towtank.daq.files.headings import names_a_quantity
from towtank.daq.files.labelled import parts_of
from towtank.daq.files.layout import HEAD, Row
from towtank.daq.files.names import is_unit
from towtank.daq.files.table import MAX_BYTES, Table

MAX_LINE = 100_000
SEPARATORS = (";", "\t", "|", ",", " ")
# A word with any bracketed unit after it, or a quoted phrase.
_SPACED = re.compile(r'"([^"]*)"|([^\s\[(]+(?: ?[\[(][^\])]*[\])])?|\S+)')
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//)+\s*")
# The time that a terminal puts before each line: Arduino's, PlatformIO's and Tera Term's.
_STAMP = re.compile(r"\s*(?:\[(?:[\d-]{10} )?)?(\d\d:\d\d:\d\d[.:]\d{3})(?: -?> ?|\] (?![,;]))")
_WRAPPED = re.compile(r'(?<![^,;\t\n])"[^"\n,;\t][^"\n]{0,60}(?:\n[^"\n]{0,60}){1,2}"(?![^,;\t\n])')


def filled_lines(path: Path, text: str) -> Iterator[tuple[int, str]]:
    for number, match in enumerate(re.finditer(r"([^\n]*)\n?", text), 1):
        line = match[1]
        if len(line) > MAX_LINE:
            raise InputError(
                f"{path}:{number}: the line is over the limit of {MAX_LINE} characters."
            )
        if line.strip():
            yield number, line


def _unwrapped(text: str) -> str:
    """A spreadsheet's heading may hold a line break. The lines after it keep their numbers."""
    start = _WRAPPED.sub(lambda cell: cell[0].replace("\n", " "), text[:MAX_LINE])
    lost = text.count("\n", 0, MAX_LINE) - start.count("\n")
    return "\n" * lost + start + text[MAX_LINE:] if lost else text


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        if any(mark in line for mark in '"[('):
            return [quoted or word for quoted, word in _SPACED.findall(line)]
        return re.split(r"[ \t]+", line.strip(" \t"))
    if '"' not in line:
        return line.split(separator)
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell[2:-1] if cell.startswith('="') else cell for cell in row]


def _score(sample: list[str], separator: str) -> tuple[float, bool]:
    """How well a separator cuts the lines into equal rows of numbers."""
    rows = [split_line(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    filled = [
        cell for row in rows if len(row) == width for cell in row if not cells.is_missing(cell)
    ]
    numeric = sum(cells.is_number(c) or cells.is_clock(c) or bool(parts_of(c)) for c in filled)
    alike = sum(len(row) == width for row in rows) / len(rows)
    return alike * numeric / max(1, len(filled)), width > 1


def _separator(sample: list[str]) -> str:
    scores = {separator: _score(sample, separator) for separator in SEPARATORS}
    # The first three are never part of a number, so they settle it where they cut at all.
    for separator in SEPARATORS[:3]:
        if scores[separator][1] and scores[separator][0] > 0.1:
            return separator
    return max(SEPARATORS[3:], key=lambda s: (scores[s][1] and scores[s][0] > 0.1, scores[s][0]))


def _is_heading(row: list[str]) -> bool:
    units = sum(is_unit(cell) for cell in row if cell.strip() != "-")
    return units > 1 or any(names_a_quantity(cell) or "unit" in cell.lower() for cell in row)


def _rows(path: Path, text: str, separator: str, width: int, stamped: bool) -> Iterator[Row]:
    """A terminal's stamp is put last, so that the other columns keep their numbers."""
    for number, line in filled_lines(path, text):
        stamp = _STAMP.match(line) if stamped else None
        line = line[stamp.end() :] if stamp else line
        if comment := COMMENT.match(line):
            # A header may be written as a comment. No other comment is a row.
            line = line[comment.end() :]
            if number > HEAD or not _is_heading(split_line(line, separator)):
                continue
        row = split_line(line, separator)
        if separator == " " and len(row) > width:  # names with spaces, set apart by wider ones
            wider = re.split(r"\s{2,}|\t", line.strip())
            row = wider if len(wider) == width else row
        if stamped and line.strip():
            numbers = any(cells.is_number(cell) or parts_of(cell) for cell in row)
            row.append("received" if not numbers else stamp[1] if stamp else "")
        yield number, row


def read(path: Path) -> Table:
    text = _unwrapped(read_text(path, MAX_BYTES))
    head = [line for _, line in islice(filled_lines(path, text), HEAD) if not COMMENT.match(line)]
    sample = [line for line in head[len(head) // 2 :] if any(map(str.isdigit, line))][:100]
    if not sample:
        raise InputError(f"{path}: there are no rows of numbers in its first {HEAD} lines.")
    bare = [line[stamp.end() :] for line in sample if (stamp := _STAMP.match(line))]
    # Between spaces, a stamp is a column like any other.
    stamped = len(bare) > len(sample) / 2 and _separator(bare) != " "
    sample = bare if stamped else sample
    separator = _separator(sample)
    width = Counter(len(split_line(line, separator)) for line in sample).most_common(1)[0][0]
    return read_grid(path, _rows(path, text, separator, width, stamped))
