"""Labs' files. A new format is a reader here and a line in `FORMATS`."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from towtank.common.errors import InputError, missing_extra
from towtank.common.text import check_size, read_start
from towtank.daq.files import catman, delimited, hdf5, labview, matlab, workbook
from towtank.daq.files.table import MAX_BYTES, Table


class Format(NamedTuple):
    name: str
    magic: bytes
    read: Callable[[Path], Table]


FORMATS = (
    Format("catman", catman.MAGIC, catman.read),
    Format("LabVIEW", b"LabVIEW Measurement", labview.read_lvm),
    Format("TDMS", b"TDSm", labview.read_tdms),
    Format("MATLAB 7.3", b"MATLAB 7.3", hdf5.read),
    Format("MATLAB", b"MATLAB", matlab.read),
    Format("HDF5", b"\x89HDF", hdf5.read),
    Format("Excel", b"PK\x03\x04", workbook.read),
)
"""Told by their first bytes, not by their names. Any other file is delimited text."""
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def format_of(path: Path) -> Format | None:
    """None for delimited text."""
    start = read_start(path, 64).removeprefix(b"\xef\xbb\xbf")
    if start.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: the old .xls format is not read. Save it as .xlsx or .csv.")
    return next((each for each in FORMATS if start.startswith(each.magic)), None)


def read_table(path: Path) -> Table:
    check_size(path, MAX_BYTES)
    known = format_of(path)
    if known is None:
        return delimited.read(path)
    try:
        table = known.read(path)
    except ImportError:
        raise missing_extra(f"{path}: reading {known.name}", "files") from None
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise InputError(f"{path}: it cannot be read as {known.name}: {error}") from None
    table.columns = [column for column in table.columns if len(column.values)]
    if not table.columns:
        raise InputError(" ".join((f"{path}: it holds no columns of numbers.", *table.warnings)))
    return table
