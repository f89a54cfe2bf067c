"""`lines`: text, one sample a line."""

import math
import re

import numpy as np
import orjson

from towtank.config.instruments import Instrument
from towtank.daq.protocols.base import Decoder, Frames

MAX_LINE = 4096
_SEPARATORS = bytes.maketrans(b",;\t_", b"   ?")  # Python would read 1_0 as ten
_COMMAS = bytes.maketrans(b";\t ", b",,,")
_NUMERALS = b"0123456789+-.eE"
_EMPTY_FIELD = re.compile(rb"^\s*[,;]|[,;]\s*[,;]")


class LineDecoder(Decoder):
    """Splits at CR or LF. A line of over `MAX_LINE` bytes is one damaged frame."""

    def _lines(self, data: bytes) -> list[bytes]:
        stream = self._rest + data
        lines = stream.splitlines()
        ended = not lines or stream[-1] in b"\r\n"
        self._rest = b"" if ended else lines.pop()[: MAX_LINE + 1]
        if self._joined_midway and lines:
            # The tail of a number is still a number, so a first line cannot be trusted.
            self._joined_midway = False
            del lines[0]
        if len(stream) > MAX_LINE:
            return [line if len(line) <= MAX_LINE else b"(too long)" for line in lines if line]
        return lines if all(lines) else list(filter(None, lines))


class LinesDecoder(LineDecoder):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._skeleton = b"," * (self.width - 1) + b"\n"

    def feed(self, data: bytes) -> Frames:
        lines = self._lines(data)
        # Tidy lines are nearly a JSON array, which is read several times as fast, to the same bits.
        text = b"\n,".join(lines).translate(_COMMAS) + b"\n,"
        tidy = text.translate(None, _NUMERALS) == (self._skeleton + b",") * len(lines)
        if tidy and b"-0," not in text and b"-0\n" not in text:  # JSON drops this zero's sign
            try:
                numbers = orjson.loads(b"[%b]" % text[:-1])
            except orjson.JSONDecodeError:
                pass
            else:
                if numbers:
                    return Frames(np.fromiter(numbers, float, len(numbers)).reshape(-1, self.width))
        return self._frames([self._parse(line) for line in lines if line.strip()])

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
