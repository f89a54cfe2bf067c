"""Printing. Results go to standard output, and all else to standard error."""

import contextlib
import io
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

_printed_json = False


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def harmless(text: str) -> str:
    """Text from a file or a message must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def notice(text: str) -> None:
    with contextlib.suppress(OSError):
        print(harmless(text), file=sys.stderr, flush=True)


def line(text: str = "") -> None:
    print(harmless(text))


def warnings(texts: Iterable[str]) -> None:
    for text in texts:
        line(f"warning: {text}")


def as_json(content: Mapping[str, Any]) -> None:
    """Only the first call prints, so that the output is one object even if an error follows."""
    global _printed_json
    from towtank.encoding import to_json

    if not _printed_json:
        _printed_json = True
        sys.stdout.buffer.write(to_json(content) + b"\n")
        sys.stdout.flush()


@contextlib.contextmanager
def results_only() -> Iterator[None]:
    """Send whatever a user's controller or FMU prints to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return "-" if value is None else str(value)


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Words are set to the left, and numbers to the right."""
    body = [list(row) for row in rows]
    worded = [any(isinstance(row[k], str) for row in body) for k in range(len(headers))]
    cells = [list(headers), *([cell(value) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        layout = zip(row, widths, worded, strict=True)
        line(
            "  ".join(text.ljust(w) if left else text.rjust(w) for text, w, left in layout).rstrip()
        )


def interval(found: Mapping[str, float] | None) -> str:
    """A value and its half-width, to the digits that the latter supports."""
    if found is None:
        return "-"
    half = (found["high"] - found["low"]) / 2
    digits = min(6, max(0, 1 - math.floor(math.log10(half)))) if half > 0 else 6
    return f"{found['value']:.{digits}f} ± {half:.{digits}f}"


def estimates(content: Mapping[str, Any]) -> None:
    """The estimate, the ramp's and the steady points of a fit or a run."""
    both = (content["estimate"], content["ramp_estimate"])
    if any(both):
        terms = {
            "b": "b [N s²/m²]",
            "c": "c [N s/m]",
            "total_mass": "total mass [kg]",
            "added_mass": "added mass [kg]",
            "top_resistance": "resistance at top speed [N]",
        }
        rows = [[label, *(interval(e and e[key]) for e in both)] for key, label in terms.items()]
        rows.append(["top speed [m/s]", *(f"{e['top_speed']:.3f}" if e else "-" for e in both)])
        table(("Estimate, 95 %", "all stages", "ramp alone"), rows)
        line()
    if content["steady"]:
        keys = ("speed", "force", "start", "end")
        table(
            ("steady speed [m/s]", "force [N]", "from [s]", "to [s]"),
            ([point[key] for key in keys] for point in content["steady"]),
        )
        line()
