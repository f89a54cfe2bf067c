"""`lines`: text, one sample a line."""

import math
import re

from towtank.daq.protocols.base import Decoder, Frames

MAX_LINE = 4096
_SEPARATORS = bytes.maketrans(b",;\t_", b"   ?")  # Python would read 1_0 as ten
_EMPTY_FIELD = re.compile(rb"^\s*[,;]|[,;]\s*[,;]")


class LineDecoder(Decoder):
    """Splits at CR or LF. A line of over `MAX_LINE` bytes is one damaged frame."""

    def _lines(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE + 1]
        if self._joined_midway and lines:
            # The tail of a number is still a number, so a first line cannot be trusted.
            self._joined_midway = False
            del lines[0]
        return [line if len(line) <= MAX_LINE else b"(too long)" for line in lines if line]


class LinesDecoder(LineDecoder):
    def feed(self, data: bytes) -> Frames:
        return self._frames([self._parse(line) for line in self._lines(data) if line.strip()])

    def _parse(self, line: bytes) -> list[float] | None:
        try:
            row = list(map(float, line.translate(_SEPARATORS).split()))
        except ValueError:
            row = [math.nan]
        if not math.isfinite(sum(row)):
            self.problem = f"a line is not all finite numbers: {line[:40]!r}"
        elif len(row) != self.width:
            self.problem = f"a line has {len(row)} numbers, and `channels` names {self.width}"
        elif line.count(b",") + line.count(b";") >= self.width and _EMPTY_FIELD.search(line):
            self.problem = f"a line has an empty field: {line[:40]!r}"
        else:
            return row
        return None
