"""The newest values with their quality, and how soon the blocks follow."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towtank import load_rig
from towtank.common.arrays import join
from towtank.common.quality import Quality, Reading
from towtank.daq.acquisition import Acquisition
from towtank.daq.protocols import gsv
from towtank.daq.zero import Zero

GOOD, OVERLOADED, SPIKE = Quality.GOOD, Quality.OVERLOADED, Quality.SPIKE
SIX = "channels: [fx, fy, fz, mx, my, mz]"


def acquisition_of(settings, rate=500):
    return Acquisition(load_rig(None, [f"instruments.a={{port: x, rate: {rate}, {settings}}}"]))


def overloaded(acquisition, data):
    acquisition.feed("a", 0.0, data)
    return {name for name, each in acquisition.latest().items() if each.quality == OVERLOADED}


def test_values_come_with_the_read_that_brings_them():
    acquisition = Acquisition(load_rig("ferry-model"))
    assert acquisition.latest() == {}
    assert acquisition.feed("carriage", 0.25, b"0.5\n0.501\n0.7") is None
    assert acquisition.latest() == {"speed": Reading(0.501, 0.25, GOOD)}
    acquisition.feed("dynamometer", 0.5, b"1,2,3,4,5,1\n-150,2,3,4,5,1\nboot\n")
    latest = acquisition.latest()
    assert (latest["fx"], latest["fy"]) == ((-150, 0.5, OVERLOADED), (2, 0.5, GOOD))
    assert latest["speed"].arrival == 0.25
    acquisition.feed("dynamometer", 0.75, b"9,2,3,4,5,1\n")
    assert acquisition.latest()["fx"] == (9, 0.75, GOOD)


def test_an_overload_marks_the_channels_that_it_reaches():
    unit = "sensitivities: [1, 1, 1, 1, 1, 1], signal: uV/V"
    turned = f"{SIX}, capacity: {{fx: 5}}, calibration: {{{unit}, axes: [y, -x, z]}}"
    assert overloaded(acquisition_of(turned), b"9,0,0,0,0,0\n") == {"fy"}
    matrix = np.eye(6) + 0.1 * np.eye(6, k=-2)
    mixed = f"protocol: dataq, {SIX}, calibration: {{matrix: {matrix.tolist()}, signal: uV/V}}"
    assert overloaded(acquisition_of(mixed), struct.pack("<6h", 32767, *[1] * 5)) == {"fx", "fz"}
    flagged = gsv.encode(gsv.MEASUREMENT, 0xB1, struct.pack(">2f", 1, 2))
    both = acquisition_of("protocol: gsv, channels: [fx, speed]")
    assert overloaded(both, flagged) == {"fx", "speed"}


def speeds(values, rate=100):
    acquisition, readings = acquisition_of("channels: [speed]", rate), []
    for number, value in enumerate(values):
        acquisition.feed("a", number / rate, b"%.6f\n" % value)
        readings.append(acquisition.latest()["speed"])
    return readings, [k for k, each in enumerate(readings) if each.quality == SPIKE]


@pytest.mark.parametrize("noise", [0, 0.001, 0.01])
def test_a_spike_is_flagged_with_the_last_good_value(noise):
    values = 0.5 + np.random.default_rng(0).normal(0, noise, 400)
    values[[200, 300, 301]] += (0.3, -0.4, 0.5)
    readings, spikes = speeds(values)
    assert [k for k in spikes if k > 50] == [200, 300, 301]
    assert readings[301].value == readings[299].value


@pytest.mark.parametrize("slope", [0, 0.001, 0.05])
def test_a_step_and_a_ramp_are_accepted_within_three_samples(slope):
    values = [0.0] * 100 + [(0 if slope else 1) + slope * k for k in range(1, 100)]
    readings, spikes = speeds(values)
    assert set(spikes) <= {100, 101, 102}
    assert [each.value for each in readings[103:]] == pytest.approx(values[103:])


def test_a_slow_log_is_taken_at_its_word():
    assert speeds([0, 0, 1, 2, 0], rate=1)[1] == []


@pytest.mark.parametrize("counter", ["count", "skip"])
def test_an_encoders_speed_waits_for_no_clock(counter):
    wheel = f"encoder: {{counts_per_turn: 1000, wheel_diameter: {1 / np.pi}}}"
    acquisition = acquisition_of(f"channels: [{counter}, encoder], {wheel}")
    for number in range(400):
        acquisition.feed("a", number / 500, b"%d,%d\n" % (number % 256, 2 * number))
        expected = (pytest.approx(1), number / 500, GOOD) if number >= 20 else None
        assert acquisition.latest().get("speed") == expected


@pytest.mark.parametrize("clock", ["host", "device"])
def test_a_block_follows_its_samples_within_22_ms(clock):
    """By the arrival times alone, with a read every 5 ms or a little more."""
    acquisition, waits, sent = acquisition_of(f"channels: [time, fx, speed], clock: {clock}"), [], 0
    for now in np.cumsum(np.random.default_rng(0).uniform(0.005, 0.0054, 2000)).tolist():
        numbers, sent = range(sent, int(now * 500) + 1), int(now * 500) + 1
        data = b"".join(b"%f,%f,1\n" % (number / 500, number / 500) for number in numbers)
        if (block := acquisition.feed("a", now, data)) and now > 1.1:
            waits += (now - block["fx"]).tolist()
    assert max(waits) < 0.022


@given(st.lists(st.integers(0, 9000), max_size=40).map(sorted))
def test_samples_do_not_depend_on_how_reads_are_cut(cuts):
    random = np.random.default_rng(0)
    matrix = f"{{matrix: {random.normal(size=(6, 6)).tolist()}, signal: uV/V, origin: [0, 1, 2]}}"
    settings = f"channels: [fx, fy, fz, mx, my, mz, speed], clock: device, calibration: {matrix}"
    rows = random.normal(size=(200, 7)) + 50 * (random.random((200, 7)) < 0.02)
    stream = b"".join(b",".join(b"%.3f" % value for value in row) + b"\r\n" for row in rows)

    def result(cuts):
        acquisition = acquisition_of(settings)
        parts = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        blocks = [acquisition.feed("a", k / 100, part) for k, part in enumerate(parts)]
        block = join([block for block in [*blocks, acquisition.finish()] if block])
        latest = {name: (each.value, each.quality) for name, each in acquisition.latest().items()}
        return {name: column.tobytes() for name, column in block.items()}, latest

    assert result([*cuts, *range(9001, 9300, 20)]) == result([])


def test_the_zero_remembers_fifteen_seconds_of_short_blocks():
    zero, time = Zero(1), np.arange(7500) / 500
    for part in np.split(time, 1500):
        zero.add(part, part[None])
    assert zero.take(0, 15)
    assert zero.offsets == pytest.approx([7.5], abs=0.01)
