"""Writes columns to CSV, MAT, HDF5 or TDMS, a block at a time."""

import csv
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towtank.common.arrays import Block, join
from towtank.common.errors import InputError, missing_extra
from towtank.common.output import check_free, new_file

_ROWS = 20_000


@dataclass(frozen=True)
class Export:
    units: dict[str, str]
    """By column, in order."""
    blocks: Iterable[Block]
    about: dict[str, str]
    """The rig, the calibration, notes and the like."""

    def batches(self) -> Iterator[Block]:
        waiting: list[Block] = []
        count = 0
        for block in self.blocks:
            waiting.append(block)
            count += len(next(iter(block.values())))
            if count >= _ROWS:
                yield join(waiting)
                waiting, count = [], 0
        if waiting:
            yield join(waiting)


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking typed text for a formula."""
    return f"'{cell}" if re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def about_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.about.csv")


def _write_csv(path: Path, export: Export) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(as_text(f"{name} [{unit}]") for name, unit in export.units.items())
        for block in export.batches():
            table = np.column_stack([block[name] for name in export.units])
            for start in range(0, len(table), _ROWS):
                writer.writerows(table[start : start + _ROWS].tolist())


def _write_about(path: Path, export: Export) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
        writer.writerow(("key", "value"))
        writer.writerows((as_text(key), as_text(value)) for key, value in export.about.items())


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """Names that MATLAB accepts, each distinct."""
    found: dict[str, str] = {}
    for name in names:
        word = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W+", "_", name, flags=re.ASCII))[:56]
        taken = word in (*found.values(), "units", "about")
        found[name] = f"{word}_{len(found)}" if taken else word
    return found


def _write_mat(path: Path, export: Export) -> None:
    from scipy.io import savemat

    names = _identifiers(export.units)
    # A MAT variable is written whole, so the columns wait on disk and go in one at a time.
    with ExitStack() as stack, path.open("wb") as file:
        spools = {
            name: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for name in names
        }
        for block in export.batches():
            for name, spool in spools.items():
                spool.write(block[name].tobytes())
        about = {word: export.about[key] for key, word in _identifiers(export.about).items()}
        units = {names[name]: unit for name, unit in export.units.items()}
        savemat(file, {"units": units, "about": about}, long_field_names=True)
        for name, spool in spools.items():
            spool.seek(0)
            savemat(file, {names[name]: np.frombuffer(spool.read())}, oned_as="column")


def _write_hdf5(path: Path, export: Export) -> None:
    import h5py

    with h5py.File(path, "w", track_order=True, rdcc_nbytes=1 << 17) as file:
        file.attrs.update({key: value.replace("\0", "") for key, value in export.about.items()})
        sets = {
            name: file.create_dataset(
                name.replace("/", "_"), (0,), "f8", maxshape=(None,), chunks=(4096,)
            )
            for name in export.units
        }
        for name, dataset in sets.items():
            dataset.attrs["unit"] = export.units[name]
        for block in export.batches():
            for name, dataset in sets.items():
                end = len(dataset)
                dataset.resize((end + len(block[name]),))
                dataset[end:] = block[name]


def _write_tdms(path: Path, export: Export) -> None:
    from nptdms import ChannelObject, RootObject, TdmsWriter

    with TdmsWriter(path) as writer:
        writer.write_segment([RootObject(export.about)])
        for block in export.batches():
            writer.write_segment(
                [
                    ChannelObject(
                        "run", name, np.ascontiguousarray(block[name]), {"unit_string": unit}
                    )
                    for name, unit in export.units.items()
                ]
            )


WRITERS: dict[str, Callable[[Path, Export], None]] = {
    ".csv": _write_csv,
    ".mat": _write_mat,
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
    ".tdms": _write_tdms,
}


def check_target(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: its name must end in one of {', '.join(WRITERS)}.")
    check_free(path, overwrite)


def write_export(path: Path, export: Export, overwrite: bool) -> list[Path]:
    """Return the files written. A CSV stays one plain table, so `about` goes in a second."""
    check_target(path, overwrite)
    jobs = {path: WRITERS[path.suffix.lower()]}
    if jobs[path] is _write_csv and export.about:
        jobs[about_path(path)] = _write_about
    try:
        with ExitStack() as stack:
            drafts = [stack.enter_context(new_file(target, overwrite)) for target in jobs]
            for draft, write in zip(drafts, jobs.values(), strict=True):
                write(draft, export)
    except ImportError:
        raise missing_extra(f"Writing {path.suffix}", "files") from None
    return list(jobs)
