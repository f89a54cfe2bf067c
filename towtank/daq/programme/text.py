"""A programme as delimited text."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from towtank.common.errors import InputError
from towtank.common.output import new_file
from towtank.common.text import read_text
from towtank.config.carriage import Row
from towtank.daq.export import as_text
from towtank.daq.files.delimited import COMMENT, SEPARATORS, filled_lines, split_line
from towtank.daq.programme.columns import merit
from towtank.daq.programme.lines import MAX_BYTES, Line, is_comment

_NONE = "\0"  # one column has no separator, and no text has this one


def read(path: Path) -> list[Line]:
    lines = list(filled_lines(path, read_text(path, MAX_BYTES)))
    if not _separator(lines):
        lines = _heading_uncommented(lines)
    separator = _separator(lines) or _likely_separator(lines)
    return [
        Line(f"{path}:{number}", _cells(line, separator), separator)
        for number, line in _joined(path, lines, separator)
    ]


def write(path: Path, rows: Sequence[Row], overwrite: bool) -> None:
    """With only the columns that are used."""
    table = [row.model_dump(exclude_defaults=True) for row in rows]
    names = [name for name in Row.model_fields if any(name in row for row in table)]
    with new_file(path, overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names, lineterminator="\n")
        writer.writeheader()
        for row in table:
            writer.writerow({k: as_text(v) if isinstance(v, str) else v for k, v in row.items()})


def _cells(line: str, separator: str) -> list[str]:
    return [" ".join(cell.split()) for cell in split_line(line, separator)]


def _separator(lines: list[tuple[int, str]]) -> str:
    """The headings settle it, since in the rows a comma may be a decimal mark."""
    for (_, line), (_, below) in zip(lines, [*lines[1:], (0, "")], strict=False):
        if is_comment(line.lstrip('" ')):
            continue
        whole = f"{line} {below}" if line.count('"') % 2 else line
        merits = {each: merit(_cells(whole, each)) for each in (_NONE, *SEPARATORS)}
        best = max(merits, key=merits.__getitem__)
        # A title such as `Speed trials` has a heading among its words, but no other.
        if merits[best] > (best == " "):
            return best
    return ""


def _likely_separator(lines: list[tuple[int, str]]) -> str:
    text = "".join(line for _, line in lines)
    return next((each for each in SEPARATORS[:-1] if each in text), _NONE)


def _heading_uncommented(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """As numpy writes it."""
    for k, (number, line) in enumerate(lines):
        if (mark := COMMENT.match(line)) and _separator(bare := [(number, line[mark.end() :])]):
            return lines[:k] + bare + lines[k + 1 :]
    return lines


def _is_open(line: str, separator: str) -> bool:
    cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    return cells[-1].endswith("\n")


def _joined(path: Path, lines: list[tuple[int, str]], separator: str) -> Iterator[tuple[int, str]]:
    """A quoted cell may hold line breaks, but a stray quote must not swallow the next rows."""
    rest = iter(lines)
    for number, line in rest:
        while not is_comment(line) and _is_open(line, separator):
            _, more = next(rest, (0, ""))
            inside = more.partition('"')[0]
            like_a_row = re.search(r"\d|ship", inside) and separator in inside
            if not more or like_a_row or len(line) > 1000:
                raise InputError(f"{path}:{number}: a quote opens on this line and does not close.")
            line += " " + more
        yield number, line
