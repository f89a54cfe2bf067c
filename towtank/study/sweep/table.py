"""A sweep's results as one table."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from towtank.common.output import new_file
from towtank.daq.export import as_text
from towtank.study.sweep.runner import Row


def records(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Each has every column, with None where its case gave nothing."""
    names = {name: None for row in rows for name in row.result.figures}
    return [
        {"case": number, **row.values}
        | {"outcome": "error" if row.result.error else "pass" if row.result.passed else "fail"}
        | names
        | dict(row.result.figures)
        | {"remarks": row.result.error or " ".join(row.result.warnings)}
        for number, row in enumerate(rows, 1)
    ]


def write_table(path: Path, table: Sequence[dict[str, Any]], overwrite: bool) -> None:
    with (
        new_file(path, overwrite) as draft,
        draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        for cells in (table[0], *(record.values() for record in table)):
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
