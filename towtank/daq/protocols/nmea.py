"""`nmea`: the speed in NMEA 0183's VHW, VBW, VTG and RMC sentences."""

import re
from functools import reduce
from operator import xor

from towtank.config.instruments import Instrument
from towtank.daq.protocols.base import Frames
from towtank.daq.protocols.lines import LineDecoder

KNOT = 1852 / 3600
_SENTENCE = re.compile(rb"[$!]([^$!*]{5,})\*([0-9A-Fa-f]{2})\s*$")
# By sentence: the field of a speed and its unit, and the field that must not say "invalid".
_FIELDS = {
    b"VHW": ((5, KNOT, None), (7, 1 / 3.6, None)),
    b"VBW": ((1, KNOT, 3), (4, KNOT, 6)),
    b"VTG": ((5, KNOT, 9), (7, 1 / 3.6, 9)),
    b"RMC": ((7, KNOT, 2),),
}


def checksum(body: bytes) -> int:
    return reduce(xor, body, 0)


class NmeaDecoder(LineDecoder):
    """A log may send several kinds each second, so one is followed for as long as it comes."""

    KEPT = {"_followed": bytes | None, "_passed_over": list[bytes], "_forgive": bool}

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._followed: bytes | None = None
        self._passed_over: list[bytes] = []
        self._forgive = False

    def restart(self, midway: bool) -> None:
        super().restart(midway=False)  # the checksum tells a whole first line from a part
        self._forgive = midway

    def feed(self, data: bytes) -> Frames:
        rows: list[list[float] | None] = []
        corrupt = 0
        for line in self._lines(data):
            match = _SENTENCE.search(line)
            if match is None or checksum(match[1]) != int(match[2], 16):
                self.problem = f"a sentence fails its checksum: {line[:40]!r}"
                corrupt += not self._forgive
                if self._followed and self._followed + b"," in line:
                    rows.append(None)
            elif (speed := self._speed(match[1].split(b","))) is not None:
                rows.append([speed])
            self._forgive = False
        return self._frames(rows)._replace(corrupt=corrupt)

    def _speed(self, fields: list[bytes]) -> float | None:
        kind = fields[0][2:]
        fields += [b""] * 10
        for at, unit, status in _FIELDS.get(kind, ()):
            invalid = status is not None and fields[status] in (b"V", b"N")
            if invalid or not re.fullmatch(rb"[-+]?\d{1,4}\.?\d*", fields[at]):
                continue
            if self._followed not in (None, kind) and kind not in self._passed_over:
                self._passed_over.append(kind)
                return None
            self._followed, self._passed_over = kind, []
            return float(fields[at]) * unit
        return None
