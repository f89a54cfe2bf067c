"""A programme's file. Its rows move a carriage, so whatever is in doubt is refused."""

from pathlib import Path

from pydantic import ValidationError

from towtank.common.errors import InputError
from towtank.common.output import protect
from towtank.common.text import check_size
from towtank.config.carriage import MAX_ROWS, Row
from towtank.daq.files import format_of
from towtank.daq.programme import sheet, text
from towtank.daq.programme.columns import Column, check_remark, columns_of, find_heading, with_units
from towtank.daq.programme.lines import MAX_BYTES, Line
from towtank.daq.programme.values import Values, is_number


def read_programme(path: Path) -> list[tuple[str, Row]]:
    """Each row, after where it stands: `day.csv:4`."""
    protect(path)
    check_size(path, MAX_BYTES)
    known = format_of(path)
    if known and known.name != "Excel":
        raise InputError(f"{path}: it is a {known.name} file. A programme is .csv or .xlsx.")
    lines = [line for line in (sheet if known else text).read(path) if line.filled]
    columns, body = _table(path, lines)
    if not body:
        raise InputError(f"{path}: it has no rows under its headings.")
    if len(body) > MAX_ROWS:
        raise body[MAX_ROWS].error(f"a programme has at most {MAX_ROWS} rows.")
    values = Values(columns, body)
    return [(line.where, _row(line, values.of(line))) for line in body]


def _table(path: Path, lines: list[Line]) -> tuple[list[Column], list[Line]]:
    heading = find_heading(lines)
    if heading is None:
        raise InputError(
            f"{path}: no line has the heading `speed` or `thrust`. A programme begins with its "
            "columns' names, such as: speed,hold,label"
        )
    at = lines.index(heading)
    columns, body = columns_of(heading), [line for line in lines[at + 1 :] if not line.comment]
    if body and (stated := with_units(columns, body[0])):
        columns, body = stated, body[1:]
    for line in lines[:at]:
        pairs = zip(columns, line.cells, strict=False)
        asked = [cell for column, cell in pairs if column.name in ("speed", "thrust")]
        if not line.comment and any(is_number(cell) or cell.lower() == "ship" for cell in asked):
            raise line.error("this row stands above the headings.")
    for line in lines[at + 1 :]:
        if line.comment and columns[0].name == "label" and any(map(is_number, line.cells[1:])):
            raise line.error(
                f"`{line.cells[0][:40]}` may be a label or the start of a comment. Begin the "
                "label with a letter, or delete the line."
            )
    for line in lines[:at] + [line for line in lines[at:] if line.comment]:
        check_remark(columns, line)
    return columns, body


def _row(line: Line, values: dict[str, float | str]) -> Row:
    try:
        return Row.model_validate(values)
    except ValidationError as error:
        found = error.errors()[0]
        cause = found.get("ctx", {}).get("error")
        keys = getattr(cause, "keys", found["loc"])
        wrong = f"it {found['msg'].partition(' ')[2]}, not {found['input']!r:.40}."
        raise line.error("".join(f"`{key}`: " for key in keys[:1]) + str(cause or wrong)) from None
