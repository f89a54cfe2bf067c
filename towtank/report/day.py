"""The end of a programme: the campaign of its tows, and their report."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from towtank.common.errors import TowtankError
from towtank.common.text import read_start
from towtank.config.carriage import Row
from towtank.config.rig import Rig
from towtank.daq.files.run import Columns
from towtank.estimate.result import Direction
from towtank.report.writing import Request, is_report_of, write_report
from towtank.study.campaign import campaign_of_files
from towtank.study.findings import findings_of_runs


@dataclass
class Closing:
    campaign: dict[str, Any] | None = None
    """As `towtank campaign --json` prints it."""
    report: Path | None = None
    warnings: list[str] = field(default_factory=list)
    """About the closing itself. The campaign has its own."""

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # whatever it is, the day's summary must still come out
            why = str(error) if isinstance(error, TowtankError) else f"{error!r}."
            self.warnings.append(f"{what}: {why}")


def close_day(rig: Rig, done: Sequence[tuple[Row, Path]], out: Path) -> Closing:
    """From the rows that are done, with their recordings. A failure becomes a warning.

    The two ways are never pooled. The law is for the rig's way if any row goes so, or else for
    the first row's. Rows that go the other way get a report of their own.
    """
    ways: dict[Direction, list[Path]] = {way: []} if (way := rig.acquisition.direction) else {}
    closing = Closing()
    for row, path in done:
        if row.speed is not None:
            with closing.trying("A tow is not in the day's law"):
                read_start(path, 1)
                ways.setdefault("ahead" if row.speed > 0 else "astern", []).append(path)
    for k, way in enumerate(way for way in ways if ways[way]):
        files = list(dict.fromkeys(ways[way]))  # a tow by hand may do several rows
        acquisition = rig.acquisition.model_copy(update={"direction": way})
        own = rig.model_copy(update={"acquisition": acquisition})
        if k:
            with closing.trying(f"The rows {way} have no report"):
                other = _report(own, files, out.with_stem(f"{out.stem}-{way}"))
                closing.warnings.append(f"The rows {way} are not in the law. Their report: {other}")
            continue
        with closing.trying("The day's tows give no law"):
            found, _ = campaign_of_files(files, [], Columns(), own, "quadratic")
            closing.campaign = findings_of_runs(own, found).campaign_json()
        with closing.trying("The day has no report, but `towtank report` takes its recordings"):
            closing.report = _report(own, files, out)
    return closing


def _report(rig: Rig, files: list[Path], out: Path) -> Path:
    """No file is replaced, and one that is this very report is not written again."""
    request = Request(files, [], Columns(), None, [], "quadratic", None, loops=False)
    for number in itertools.count(1):
        path = out.with_stem(f"{out.stem}-{number}") if number > 1 else out
        if not os.path.lexists(path):
            write_report(request, path, False, rig)
            break
        with suppress(OSError):
            if is_report_of(path, files):
                break
    return path
