from pathlib import Path

import numpy as np
import pytest

from towtank import InputError, load_rig
from towtank.config.instruments import Instrument
from towtank.daq.calibration import Converter

SIX = ["fx", "fy", "fz", "mx", "my", "mz"]
UNIT = {"sensitivities": [1] * 6, "signal": "uV/V"}


def convert(values, channels=SIX, **more):
    block, overload = Converter(Instrument(port="x", rate=100, channels=channels, **more)).convert(
        np.array(values, float, ndmin=2)
    )
    return block, overload


def loads(values, **calibration):
    block, _ = convert(values, calibration=calibration)
    return np.array([block[name][0] for name in SIX])


def test_real_matrix_in_pounds_with_gain_and_excitation_by_channel(data):
    matrix = np.loadtxt(data / "formats" / "amti" / "Forcepla.cal", skiprows=2, max_rows=6)
    gain, excitation = np.array([1, 2, 4, 1, 2, 4]) * 1000, np.array([10, 10, 5, 5, 2.5, 2.5])
    pounds = np.array([10, -2, 30, 5, 7, -1])
    volts = np.linalg.solve(matrix, pounds) * gain * excitation / 1e6
    found = loads(
        volts,
        matrix=matrix.tolist(),
        units="us",
        gain=gain.tolist(),
        excitation=excitation.tolist(),
    )
    assert found == pytest.approx(pounds * np.repeat([4.448222, 0.1129848], 3), rel=1e-6)


def test_sensitivity_and_millivolts_per_volt():
    block, _ = convert(
        [0.0068], ["fx"], calibration={"sensitivities": [0.68, 1, 1, 1, 1, 1], "signal": "mV/V"}
    )
    assert block["fx"] == pytest.approx([10])


def test_origin_moves_the_moments_and_axes_turn_the_loads():
    assert loads([10, 0, 0, 0, 0, 0], **UNIT, origin=(0, 0, 0.2)) == pytest.approx(
        [10, 0, 0, 0, 2, 0]
    )
    assert loads([1, 2, 3, 4, 5, 6], **UNIT, axes=("y", "-x", "z")) == pytest.approx(
        [2, -1, 3, 5, -4, 6]
    )
    with pytest.raises(ValueError, match="right-handed"):
        loads([0] * 6, **UNIT, axes=("y", "x", "z"))


def test_acl_file_of_eight_bridges():
    rows = "".join(
        f"COEFFROW{k + 1}:{','.join(map(str, 2 * np.eye(6, 8)[k]))}\r\n" for k in range(6)
    )
    Path("a.acl").write_text(f"SN:04711\r\nMN:MC3A\r\nZOFFSET:-1.2\r\n{rows}")
    bridges = [f"bridge{k + 1}" for k in range(8)]
    device = f"instruments.d={{port: x, rate: 50, channels: [{', '.join(bridges)}]}}"
    with pytest.raises(InputError, match="states no units"):
        load_rig(None, [device, "instruments.d.calibration={file: a.acl}"])
    rig = load_rig(
        None, [device, "instruments.d.calibration={file: a.acl, units: si, signal: uV/V}"]
    )
    assert rig.instruments["d"].calibration.serial_number == "04711"
    block, _ = Converter(rig.instruments["d"]).convert(np.arange(1.0, 9)[None])
    assert [block[name][0] for name in SIX] == [2, 4, 6, 8, 10, 12]


def test_capacity_flags_overload():
    assert convert([[99], [-101]], ["fx"], capacity={"fx": 100})[1].tolist() == [False, True]


def test_encoder_wraps_both_ways():
    encoder = {"counts_per_turn": 100, "wheel_diameter": 1 / np.pi, "wrap": 500}
    block, _ = convert([[490], [499], [10], [495]], ["encoder"], encoder=encoder)
    assert block["position"] == pytest.approx([0, 0.09, 0.2, 0.05])
