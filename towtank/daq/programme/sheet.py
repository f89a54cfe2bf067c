"""A programme as a sheet of an Excel workbook."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError, missing_extra
from towtank.daq.programme.columns import find_heading, merit
from towtank.daq.programme.lines import MAX_BYTES, Line


def read(path: Path) -> list[Line]:
    try:
        sheets = _sheets(path)
    except ImportError:
        raise missing_extra(f"{path}: reading Excel", "files") from None
    except InputError:
        raise
    except Exception as error:  # the library has many ways to fail on a damaged file
        raise InputError(
            f"{path}: it cannot be read as Excel: {error}. Save it as .xlsx or .csv."
        ) from None
    tables = {title: lines for title, lines in sheets.items() if any(merit(x.cells) for x in lines)}
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, tables))} each hold a programme. Keep "
            "one, or save it as .csv."
        )
    return next(iter(tables.values()), None) or next(filter(find_heading, sheets.values()), [])


def _sheets(path: Path) -> dict[str, list[Line]]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(file) as archive:
            if sum(each.file_size for each in archive.infolist()) > 10 * MAX_BYTES:
                raise InputError(f"{path}: the workbook is far too large for a programme.")
        values, formulas = (openpyxl.load_workbook(file, data_only=on) for on in (True, False))
    return {
        sheet.title: _lines(path, sheet, formulas[sheet.title])
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _lines(path: Path, sheet: Any, formulas: Any) -> list[Line]:
    """Only the cells that exist are visited: a stray format may lie a million rows down."""
    rows: dict[int, dict[int, str]] = {}
    for (row, column), cell in sheet._cells.items():
        text = _text(cell.value)
        if cell.value is None and cell.data_type == "n":
            typed = formulas.cell(row, column)  # a formula that nothing has worked out yet
            text = str(typed.value) if typed.data_type == "f" else ""
        if text:
            rows.setdefault(row, {})[column] = text
    lines = {
        row: Line(f"{path}:{row}", [cells.get(k + 1, "") for k in range(max(cells))])
        for row, cells in sorted(rows.items())
    }
    top = next((row for row, line in lines.items() if merit(line.cells)), None)
    for row, line in lines.items():
        if top and row > top and sheet.row_dimensions[row].hidden:
            raise line.error("this row is hidden. Show it or delete it.")
    for merged in sheet.merged_cells.ranges:
        if top and merged.max_row > merged.min_row > top:
            raise InputError(
                f"{path}:{merged.min_row}: the cells {merged} are merged. Give each row its own."
            )
    return list(lines.values())


def _text(value: Any) -> str:
    text = "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
    # A fourth decimal shows that 1.234 is no grouped thousand.
    return " ".join(text.split()) + "0" * (isinstance(value, float) and text[-4:-3] == ".")
