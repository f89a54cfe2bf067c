"""`qsb`: US Digital's QSB on a quadrature encoder, by the vendor's command list."""

import re

from towtank.config.instruments import QSB_RATE, Instrument
from towtank.daq.protocols.base import Frames, NoAnswerError, Wire
from towtank.daq.protocols.lines import LineDecoder

BAUD = 230400
STOP = b"R0E\r\n"
# Write no other register: some drive a motor.
SETTINGS = (b"W15F", b"W0000", b"W0303", b"W0B0", b"W0C1", b"W0D1")
_REPLY = re.compile(rb"([rws]) ?([0-9A-F]{2}) ?([0-9A-F]{8}) ?([0-9A-F]{8})? ?!$")


class QsbDecoder(LineDecoder):
    def feed(self, data: bytes) -> Frames:
        rows: list[list[float] | None] = []
        for line in self._lines(data):
            reply = _REPLY.search(line)
            if reply is not None and (reply[1], reply[2]) != (b"s", b"0E"):
                continue
            if reply is None or reply[4] is None:
                self.problem = f"a line is not a count and a time: {line[:40]!r}"
                rows.append(None)
            else:
                count = (int(reply[3], 16) + 2**31) % 2**32 - 2**31
                rows.append([count, int(reply[4], 16) / QSB_RATE])
        return self._frames(rows)


def start(wire: Wire, instrument: Instrument, first: bool) -> bytes:
    wire.pulse_dtr()
    wire.write(STOP)
    wire.discard(0.1)
    for setting in SETTINGS:
        wire.write(setting + b"\r\n")
        reply = wire.expect(rb"[wex] ?[0-9A-F]{2}[^!]*!", 0.3)
        if reply is None or reply[0][:1] != b"w":
            how = "did not answer" if reply is None else "refused"
            raise NoAnswerError(f"it {how} `{setting.decode()}`")
    wire.discard(0.01)
    wire.write(b"S0E\r\n")
    return b""
