"""The names and units that labs give their columns."""

import re
import unicodedata
from typing import Literal

from towtank.daq.calibration import INCH, POUND_FORCE

Quantity = Literal["time", "force", "speed", "position"]


def _spellings(*entries: tuple[float, str]) -> dict[str, float]:
    return {word: factor for factor, words in entries for word in words.split()}


UNITS: dict[Quantity, dict[str, float]] = {
    "time": _spellings(
        (1.0, "s sec secs second seconds sek"),
        (1e-3, "ms msec millis millisecond milliseconds"),
        (1e-6, "us μs usec micros microseconds"),
        (1e-9, "ns"),
        (60.0, "min minutes"),
    ),
    "force": _spellings(
        (1.0, "n newton newtons"),
        (1e3, "kn kilonewton kilonewtons"),
        (1e-3, "mn"),
        (10.0, "dan"),
        (POUND_FORCE, "lbf lb lbs pounds"),
        (9.80665, "kgf kp kg"),
        (9.80665e-3, "gf"),
    ),
    "speed": _spellings(
        (1.0, "m/s m/sec mps ms ms-1 m_s m_per_s"),
        (1e-2, "cm/s cms cm_s cmps"),
        (1e-3, "mm/s mm/sec mms mm_s mmps"),
        (1 / 60, "m/min m_min"),
        (1 / 3.6, "km/h kmh kph km_h kmph km/hr"),
        (1852 / 3600, "kn kt kts knot knots"),
        (12 * INCH, "ft/s ft/sec fps ft_s"),
        (INCH, "in/s ips"),
        (0.44704, "mph"),
    ),
    "position": _spellings(
        (1.0, "m metre metres meter meters"),
        (1e-2, "cm"),
        (1e-3, "mm"),
        (12 * INCH, "ft"),
        (INCH, "in"),
    ),
}
_OTHER_UNITS = {"v", "mv", "mv/v", "volt", "volts", "nm", "counts", "deg", "hz", "g", "%", "-"}

# The first of each pair counts as a word anywhere in a name, the second only as the whole name.
_NAMES: dict[Quantity, tuple[str, set[str]]] = {
    "time": (
        "time|timestamp|elapsed|datetime|zeit|tid|czas",
        {"t", "x value", "seconds", "millis"},
    ),
    "force": ("force|drag|resistance|fx|kraft|widerstand|opor|motstand", {"f", "r", "rt", "load"}),
    "speed": ("speed|velocity|vel|geschwindigkeit|predkosc|hastighet|fart", {"v", "u", "vx", "vm"}),
    "position": ("position|pos|distance|dist|weg", {"x"}),
}
_ACROSS = {"y", "z", "fy", "fz", "side", "lateral", "vertical", "lift", "wind", "shaft", "angular"}


def plain(text: str) -> str:
    """Without case, accents or odd spacing."""
    letters = unicodedata.normalize("NFKD", text).replace("−", "-")
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


def unit_key(unit: str) -> str:
    return re.sub(r"[\s\[\]()·*^.]", "", plain(unit))


def is_unit(text: str) -> bool:
    key = unit_key(text)
    return key in _OTHER_UNITS or any(key in units for units in UNITS.values())


def split_unit(heading: str) -> tuple[str, str]:
    """`Drag (kN)`, `drag [kN]`, `drag_kN`, `Drag / kN` and `Drag in kN` as name and unit."""
    heading = heading.strip()
    if match := re.fullmatch(r"(.*\S)\s*[\[({<]\s*([^\[\](){}<>]*?)\s*[\])}>]", heading):
        return match[1], match[2]
    for split in re.finditer(r"\s+in\s+|\s*[_/,:\s]\s*", heading):
        name, unit = heading[: split.start()], heading[split.end() :]
        quantity = quantity_of(name)
        if quantity and (unit_key(unit) in UNITS[quantity] or unit in ("V", "mV", "mV/V")):
            return name, unit
    return heading, ""


def quantity_of(name: str) -> Quantity | None:
    words = re.findall(r"[a-z]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))
    if _ACROSS & set(words):
        return None
    found = [
        quantity
        for quantity, (anywhere, whole) in _NAMES.items()
        if " ".join(words) in whole or any(re.fullmatch(anywhere, word) for word in words)
    ]
    return found[0] if found else None
