"""MATLAB, HDF5 and Excel."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from towtank.common.errors import InputError
from towtank.daq.files.grid import read_grid
from towtank.daq.files.names import quantity_of, split_unit
from towtank.daq.files.table import Column, Table, check_extent


def _columns(name: str, values: Any, unit: str = "") -> Iterator[Column]:
    """A vector is a column, and a matrix is one for each step along its shorter side."""
    array = np.squeeze(values)
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(field, array[field])
    elif array.dtype.kind in "fiu" and array.ndim == 1:
        plain, named_unit = split_unit(name)
        yield Column(plain, array.astype(float), unit or named_unit)
    elif array.dtype.kind in "fiu" and array.ndim == 2:
        for k, column in enumerate(array.T if len(array) > array.shape[1] else array):
            yield Column(f"{name}:{k + 1}", column.astype(float), unit)


def read_mat(path: Path) -> Table:
    from scipy.io import loadmat, whosmat

    shapes = [shape for _, shape, _ in whosmat(str(path), appendmat=False)]
    check_extent(path, len(shapes), sum(int(np.prod(shape, dtype=float)) for shape in shapes))
    content = loadmat(str(path), appendmat=False, simplify_cells=True)

    def walk(section: dict[str, Any], prefix: str) -> Iterator[Column]:
        units = section.get("units")
        for key, value in section.items():
            if isinstance(value, dict):
                yield from walk(value, f"{prefix}{key}.")
            elif isinstance(value, np.ndarray):
                unit = units.get(key) if isinstance(units, dict) else None
                yield from _columns(prefix + key, value, unit if isinstance(unit, str) else "")

    return Table(_shortened(list(walk(content, "")), "."))


def read_hdf5(path: Path) -> Table:
    import h5py

    found: dict[str, Any] = {}
    with h5py.File(path, "r") as file:
        file.visititems(lambda k, item: found.update({k: item} if hasattr(item, "dtype") else {}))
        check_extent(path, len(found), sum(item.size or 0 for item in found.values()))
        columns: list[Column] = []
        for name, item in found.items():
            unit = next(
                (item.attrs[k] for k in ("unit", "units", "Unit", "Units") if k in item.attrs), ""
            )
            text = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            if item.attrs.get("MATLAB_class") != b"char":
                columns += _columns(name, item[()], text)
    return Table(_shortened(columns, "/"))


def _shortened(columns: list[Column], separator: str) -> list[Column]:
    """Drop the groups' names where the columns can be told apart without them."""
    leaves = [column.name.rpartition(separator)[2] for column in columns]
    if len(set(leaves)) == len(leaves):
        for column, leaf in zip(columns, leaves, strict=True):
            column.name = leaf
    return columns


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.strftime("%H:%M:%S.%f")
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    # An exponent shows that 1.234 is no grouped thousand, whatever the cells of text use.
    return f"{value:.17e}" if isinstance(value, float) else "" if value is None else str(value)


def read_workbook(path: Path) -> Table:
    """The first sheet that names a force, or else the first with numbers."""
    import openpyxl

    tables, failure = [], InputError(f"{path}: it has no sheets.")
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            rows = (list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True))
            try:
                tables.append((sheet.title, read_grid(path, enumerate(rows, 1))))
            except InputError as error:
                failure = error
    if not tables:
        raise failure
    runs = [each for each in tables if any(quantity_of(c.name) == "force" for c in each[1].columns)]
    title, table = (runs or tables)[0]
    if len(runs or tables) > 1:
        table.warnings.append(f"Only the sheet {title!r} was read. Save the others as files.")
    return table
