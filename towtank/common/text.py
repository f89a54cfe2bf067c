"""Reading a text file that a person or a Windows program saved."""

import codecs
from pathlib import Path

from towtank.common.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CP1250_LETTERS = set(b"\x8c\x8d\x8f\x9c\x9d\x9f\xa5\xb9\xbf\xaf")  # rare or unused in cp1252


def read_start(path: Path, count: int) -> bytes:
    """At most `count` bytes of a file."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def check_size(path: Path, limit: int) -> None:
    if not read_start(path, 1):
        raise InputError(f"{path}: the file is empty.")
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"{path}: at {size / 1e6:.1f} MB it is over the limit of {limit / 1e6:g} MB "
            "for this kind of file."
        )


def read_text(path: Path, limit: int) -> str:
    """The file's text with plain line ends, from UTF-8, -16, -32, cp1250 or cp1252."""
    check_size(path, limit)
    data = path.read_bytes()
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        if data.startswith(tuple(mark for mark, _ in _MARKS)):
            raise InputError(f"{path}: its text is damaged or cut short.") from None
        # The two code pages differ only in letters, so a wrong guess cannot change a number.
        text = data.decode("cp1250" if _CP1250_LETTERS & set(data) else "cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: it is not text, nor any binary format that towtank reads.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start) > start[1 - offset :: 2].count(0):
            return name
    return "utf-8"
