"""The instruments, and what is made of their channels."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from towtank.config.base import FaultAt, Number, Positive, Section, Signal
from towtank.config.calibration import LOADS, Calibration, Encoder

SIMULATED = "simulated"
MAX_CHANNELS = 64
MAX_RATE = 100_000
CLOCKS = ("time", "count")
SKIP = "skip"
QSB_RATE = 512
AMTI_RATES = (50, 100, 200)
DATAQ_RANGES = (10, 5, 2, 1, 0.5, 0.2)
DATAQ_PULSE_RANGES = (50e3, 20e3, 10e3, 5e3, 2e3, 1e3, 500, 200, 100, 50, 20, 10)
_RESERVED = ("force", "overload", "speed_clean")

# A small AMTI transducer behind a 4000-fold amplifier, and a wheel that resolves 0.05 mm.
_SIMULATED_CALIBRATION = {
    "sensitivities": [0.68, 0.67, 0.17, 39, 38, 28],
    "gain": 4000,
    "excitation": 10,
}
_SIMULATED_ENCODER = {"counts_per_turn": 10000, "wheel_diameter": 0.16}


class Gsv(Section):
    range: Positive | None = None
    """The channels' range, in the unit that the device reports. 1.05 times it is saturation."""
    signed: bool = False
    """True for a GSV-6, whose integers are signed. A GSV-8's are offset binary."""


class Dataq(Section):
    inputs: list[Annotated[int, Field(ge=0, le=10)]] | None = None
    """The input behind each channel: 0 to 7 analogue, 9 pulse rate, 10 counter. By default the
    analogue inputs in order, and the counter for `encoder`."""
    range: Positive = 10
    """V: 10, 5, 2, 1, 0.5 or 0.2. A DI-2108 has only 10."""
    pulse_range: Positive = 50e3
    """Hz at full scale on input 9."""


class Amti(Section):
    words: Annotated[int, Field(ge=2, le=15)] = 12
    """Words in a frame. The channels are the first of them."""
    range: Positive = 10
    """V at 2048 counts."""


class Instrument(Section):
    port: str
    """A device such as /dev/ttyACM0 or COM3, a pyserial URL, or `simulated`. For `stream`, the
    name of the service that shares its samples."""
    protocol: Literal["lines", "gsv", "dataq", "amti", "qsb", "nmea", "stream"] = "lines"
    """How the device speaks."""
    rate: Annotated[Positive, Field(ge=0.5, le=MAX_RATE)]
    """Samples a second. `qsb` always sends 512."""
    channels: Annotated[list[Signal], Field(min_length=1, max_length=MAX_CHANNELS)]
    """What each value is, in order: fx to mz, speed, position, encoder, count, time, bridge1 and
    on, skip, or a name of your own."""
    baud: Annotated[int, Field(gt=0)] | None = None
    """If given, it is checked against the rate. The default is the protocol's usual one."""
    usb_serial: str | None = None
    """Finds the device by its USB serial number, whatever name it has."""
    clock: Literal["host", "device"] = "host"
    """`host` fits sample times to this computer's clock. `device` takes them as they come."""
    calibration: Calibration | None = None
    """Without it, loads arrive in SI."""
    encoder: Encoder | None = None
    scale: dict[Signal, Number] = Field(default_factory=dict)
    """A factor for each named channel, applied last: `{speed: 0.3125}` for a tachometer."""
    capacity: dict[Signal, Positive] = Field(default_factory=dict)
    """The transducer's range for each named load, in SI. Beyond it a sample is overloaded."""
    gsv: Gsv = Gsv()
    dataq: Dataq = Dataq()
    amti: Amti = Amti()

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        protocol, defaults = values.get("protocol"), dict[str, Any]()
        if protocol == "qsb":
            values = values | {"rate": QSB_RATE, "channels": ["encoder", "time"]}
        if protocol == "nmea":
            defaults["channels"] = ["speed"]
        channels = values.get("channels")
        if protocol == "stream" and isinstance(named := channels or ["fx", "speed"], list):
            values = values | {"channels": named if "time" in named else ["time", *named]}
        if values.get("port") == SIMULATED and isinstance(channels, list):
            if protocol in ("dataq", "amti") and "fx" in channels:
                defaults["calibration"] = _SIMULATED_CALIBRATION
            if "encoder" in channels:
                defaults["encoder"] = _SIMULATED_ENCODER
        return defaults | values

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.channels:
            if name in _RESERVED:
                raise FaultAt("channels", f"`{name}` is computed. The towing force is read as fx.")
            if name != SKIP and self.channels.count(name) > 1:
                raise FaultAt("channels", f"`{name}` is there twice.")
        if ("encoder" in self.channels) != (self.encoder is not None):
            raise FaultAt(
                "encoder",
                "an `encoder` channel and this section, with `counts_per_turn` and "
                "`wheel_diameter`, go together.",
            )
        for key, names in (("scale", self.scale), ("capacity", self.capacity)):
            if unknown := set(names) - {*self.outputs, *LOADS}:
                raise FaultAt(key, f"`{min(unknown)}` is not among {', '.join(self.outputs)}.")
        self._check_protocol()
        self._check_calibration()
        if self.baud is not None and self.baud < self.baud_needed:
            raise FaultAt(
                "rate",
                f"{self.rate:g} Hz of {self.frame_bytes}-byte frames needs {self.baud_needed} "
                f"baud, and `baud` is {self.baud}. Raise `baud` or lower `rate`.",
            )
        return self

    def _check_protocol(self) -> None:
        most = {"gsv": 16, "dataq": 10, "amti": self.amti.words}.get(self.protocol, MAX_CHANNELS)
        if len(self.channels) > most:
            raise FaultAt("channels", f"`{self.protocol}` carries at most {most}.")
        if self.protocol == "stream":
            if self.port == SIMULATED or not re.fullmatch(r"\w[\w-]*", self.port):
                raise FaultAt("port", "for `stream` it is the `name` of the service that sends.")
            if self.calibration or self.baud or self.usb_serial:
                raise FaultAt("protocol", "`stream` takes no calibration, baud or usb_serial.")
        if self.protocol == "nmea" and self.channels != ["speed"]:
            raise FaultAt("channels", "`nmea` gives [speed] alone.")
        if self.protocol in ("dataq", "amti") and set(CLOCKS) & set(self.channels):
            raise FaultAt("channels", f"`{self.protocol}` sends no time and no sample count.")
        if self.protocol == "amti" and self.rate not in AMTI_RATES:
            raise FaultAt("rate", "`amti` sends 50, 100 or 200 Hz.")
        if self.protocol == "dataq":
            inputs = self.dataq_inputs
            if len(inputs) != len(self.channels) or len(set(inputs) - {8}) != len(inputs):
                raise FaultAt("dataq.inputs", "each channel needs its own: 0 to 7, 9 or 10.")
            if self.dataq.range not in DATAQ_RANGES:
                raise FaultAt("dataq.range", f"it is one of {DATAQ_RANGES}.")
            if self.dataq.pulse_range not in DATAQ_PULSE_RANGES:
                raise FaultAt("dataq.pulse_range", f"it is one of {DATAQ_PULSE_RANGES}.")
            if self.rate < 2:
                raise FaultAt("rate", "`dataq` sends 2 Hz or more.")

    def _check_calibration(self) -> None:
        calibration = self.calibration
        if calibration is None:
            return
        whole = calibration.matrix or any(calibration.origin) or calibration.axes != tuple("xyz")
        if not self.bridges or (whole and len(self.bridges) != calibration.bridges):
            raise FaultAt(
                "channels",
                f"the calibration takes {calibration.bridges} bridges, named fx to mz or bridge1 "
                f"and on, and there are {len(self.bridges)}.",
            )
        if self.bridges[0] not in LOADS and not calibration.matrix:
            raise FaultAt("calibration", "raw bridges need a `matrix`.")
        if self.signal == "V" and not (calibration.gain and calibration.excitation):
            raise FaultAt(
                "calibration", "volts need `gain` and `excitation`. Or set `signal: mV/V`."
            )

    def on_port(self, port: str | None) -> "Instrument":
        """The instrument on the virtual port that stands in for its own, if there is one."""
        return self.model_copy(update={"port": port, "usb_serial": None}) if port else self

    @property
    def signal(self) -> str:
        given = self.calibration.signal if self.calibration else None
        return given or ("mV/V" if self.protocol == "gsv" else "V")

    @property
    def bridges(self) -> list[str]:
        """The channels that a calibration takes, in the order of its columns."""
        raw = [name for name in self.channels if re.fullmatch(r"bridge\d+", name)]
        return sorted(raw, key=lambda name: int(name[6:])) or [
            name for name in LOADS if name in self.channels
        ]

    @property
    def outputs(self) -> list[str]:
        """The channels after calibration."""
        names = [name for name in self.channels if name not in (*CLOCKS, SKIP)]
        if self.calibration and self.bridges and self.bridges[0] not in LOADS:
            names = [*LOADS, *(name for name in names if name not in self.bridges)]
        names = ["position" if name == "encoder" else name for name in names]
        return [*names, "speed"] if "position" in names and "speed" not in names else names

    @property
    def dataq_inputs(self) -> list[int]:
        analogue = iter(range(len(self.channels)))
        usual = [10 if name == "encoder" else next(analogue) for name in self.channels]
        return self.dataq.inputs or usual

    @property
    def frame_bytes(self) -> int:
        """For `lines`, the least that a line of useful numbers takes."""
        count = len(self.channels)
        sizes = {"gsv": 4 + 4 * count, "dataq": 2 * count, "amti": 2 * self.amti.words}
        return (
            sizes
            | {
                "qsb": 26,
                "nmea": 20,
            }
        ).get(self.protocol, 4 * count)

    @property
    def baud_needed(self) -> int:
        return round(10 * self.frame_bytes * self.rate)


def signed_terms(expression: str) -> dict[str, float]:
    """`-fx + fy` as {"fx": -1, "fy": 1}."""
    if not re.fullmatch(r"\s*[-+]?\s*\w+\s*([-+]\s*\w+\s*)*", expression):
        raise FaultAt("force", "write channels joined by + and -, such as `fx` or `-fx + fy`.")
    terms: dict[str, float] = {}
    for sign, name in re.findall(r"([-+]?)\s*(\w+)", expression.lower()):
        terms[name] = terms.get(name, 0.0) + (-1.0 if sign == "-" else 1.0)
    return terms


class Acquisition(Section):
    force: str = "fx"
    """The towing force: a signed sum of channels, such as `-fx` or `bow - stern`."""
    auto_zero: bool = True
    """Takes the force's zero while the carriage rests. If false, only the zero command does."""
    rest_speed: Positive = 0.015
    """m/s. Below it the carriage is at rest."""
    direction: Literal["ahead", "astern"] | None = None
    """The way that results are for: `ahead` is a positive speed. Null is that of the first tow."""
    cutoff: Positive = 3.0
    """Hz. The low-pass on the published samples. The estimate does not depend on it."""
    share: bool = False
    """Publishes every sample unfiltered, for another service's `stream` instrument."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        signed_terms(self.force)
        return self
