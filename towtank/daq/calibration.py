"""From what a device sends to named channels in SI."""

import numpy as np
from numpy.typing import NDArray

from towtank.common.arrays import Block, Floats
from towtank.config.calibration import LOADS, Calibration
from towtank.config.instruments import Instrument

POUND_FORCE = 4.4482216152605
INCH = 0.0254
_MICROVOLTS_PER_VOLT = {"V": 1e6, "mV/V": 1e3, "uV/V": 1.0}


def load_matrix(instrument: Instrument, calibration: Calibration) -> Floats:
    """Takes the device's readings of its bridges to fx … mz in the transducer's own axes."""
    per_reading = np.full(calibration.bridges, _MICROVOLTS_PER_VOLT[instrument.signal])
    if instrument.signal == "V":
        per_reading /= np.multiply(calibration.gain or 1.0, calibration.excitation or 1.0)
    if calibration.sensitivities is not None:
        matrix = np.diag(1 / np.array(calibration.sensitivities))
    else:
        matrix = np.array(calibration.matrix)
    if calibration.units == "us":
        matrix *= np.repeat((POUND_FORCE, POUND_FORCE * INCH), 3)[:, None]
    return np.asarray(matrix * per_reading)


def mounting_matrix(calibration: Calibration) -> Floats:
    """Takes loads to the tank's axes and reference point: M_P = M_O + (r_O - r_P) × F."""
    turn = np.zeros((3, 3))
    for row, axis in enumerate(calibration.axes):
        turn[row, "xyz".index(axis[-1])] = -1 if axis[0] == "-" else 1
    arm = np.cross(np.eye(3), calibration.origin)
    return np.block([[turn, np.zeros((3, 3))], [turn @ arm, turn]])


class Converter:
    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._plain = {
            name: column
            for column, name in enumerate(instrument.channels)
            if name in instrument.outputs
        }
        self._loads = [name for name in LOADS if name in instrument.outputs]
        self._bridges = [instrument.channels.index(name) for name in instrument.bridges]
        self._matrix = self._mounting = None
        if calibration := instrument.calibration:
            self._matrix = load_matrix(instrument, calibration)
            if len(self._loads) < len(LOADS):
                present = [LOADS.index(name) for name in self._loads]
                self._matrix = self._matrix[np.ix_(present, present)]
            else:
                self._mounting = mounting_matrix(calibration)
        given = (*self._plain, *self._loads, *["position"] * bool(instrument.encoder))
        self._limited = [name for name in instrument.capacity if name in given]
        self._capacities = np.array([[instrument.capacity[name]] for name in self._limited])
        self._count: float | None = None
        self._position = 0.0

    def convert(self, values: Floats) -> tuple[Block, NDArray[np.bool_]]:
        """The channels, and which samples exceed the transducer's capacity."""
        instrument = self._instrument
        block = {name: values[:, column] for name, column in self._plain.items()}
        if self._matrix is not None:
            block |= zip(self._loads, self._matrix @ values[:, self._bridges].T, strict=True)
        if instrument.encoder is not None:
            counts = values[:, instrument.channels.index("encoder")]
            block["position"] = self._unwrap(counts) * instrument.encoder.step
        for name, factor in instrument.scale.items():
            if name in block:
                block[name] = block[name] * factor
        overload = np.zeros(len(values), dtype=bool)
        if self._limited:
            beyond = np.abs([block[name] for name in self._limited]) > self._capacities
            overload |= beyond.any(axis=0)
        if self._mounting is not None:
            block |= zip(LOADS, self._mounting @ [block[name] for name in LOADS], strict=True)
        return block, overload

    def _unwrap(self, counts: Floats) -> Floats:
        assert self._instrument.encoder is not None
        usual = 2**16 if self._instrument.protocol == "dataq" else 2**32
        wrap = self._instrument.encoder.wrap or usual
        steps = np.diff(counts, prepend=counts[0] if self._count is None else self._count)
        unwrapped = self._position + np.cumsum((steps + wrap / 2) % wrap - wrap / 2)
        self._count, self._position = counts[-1], unwrapped[-1]
        return unwrapped
