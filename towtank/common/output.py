"""Writing a file without putting an existing one at risk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from towtank.common.errors import InputError


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a path that cannot be written, before any work is spent on it."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder. Name a file.")
    if path.is_file() and not overwrite:
        raise InputError(f"{path}: it exists. Choose another name, or give --overwrite.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")


def check_distinct(path: Path | None, *inputs: Path) -> None:
    if path and path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: it is also the input. Choose another name.")


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only once it is whole."""
    check_free(path, overwrite)
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield draft
        check_free(path, overwrite)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)
