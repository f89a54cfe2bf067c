"""Runs a sweep's cases, and keeps each result on disk as it comes, so that it can resume."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from towtank.common import progress
from towtank.common.errors import InputError
from towtank.study.sweep.cases import Case, Result, fingerprint
from towtank.study.sweep.design import Point
from towtank.study.sweep.workers import Results


@dataclass(frozen=True)
class Row:
    values: dict[str, float | str]
    result: Result


def progress_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.progress")


def _kept_results(path: Path) -> dict[str, Result]:
    kept = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with contextlib.suppress(ValueError, TypeError):  # the last line may be cut short
            key, result = json.loads(line)
            kept[key] = Result(**result)
    return kept


def _keep(path: Path, key: str, result: Result) -> None:
    """A full disk costs only the means to resume."""
    with contextlib.suppress(OSError), path.open("a", encoding="ascii") as file:
        file.write(f"\n{json.dumps((key, vars(result)))}")


def run_sweep(
    points: Sequence[Point],
    prepare: Callable[[Point], Case],
    execute: Callable[[Mapping[int, Case]], Results],
    kept_in: Path,
    notify: Callable[[str], None],
) -> list[Row]:
    """A case that could not be run is not kept, so that it is tried again next time."""
    cases: dict[int, Case] = {}
    results: dict[int, Result] = {}
    for number, point in enumerate(progress.steps("Checking the cases", points, len(points))):
        try:
            cases[number] = prepare(point)
        except InputError as error:
            results[number] = Result(passed=False, error=str(error))
    if not cases:
        raise InputError(results[0].error)
    keys = {number: fingerprint(case) for number, case in cases.items()}
    try:
        kept = _kept_results(kept_in)
    except OSError as error:
        raise InputError(f"{kept_in}: cannot be read: {error.strerror}.") from None
    if resumed := {number: kept[key] for number, key in keys.items() if key in kept}:
        notify(f"Resuming: {len(resumed)} of {len(points)} cases are done already.")
    results |= resumed
    left = {number: case for number, case in cases.items() if number not in results}
    with contextlib.closing(execute(left)) as coming:
        for number, result in progress.steps("Sweeping", coming, len(left)):
            results[number] = result
            if result.error is None:
                _keep(kept_in, keys[number], result)
    return [Row(point.values, results[number]) for number, point in enumerate(points)]
