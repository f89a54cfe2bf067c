"""Decoders against the vendors' vectors, and against any split and any garbage."""

import pickle
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towtank import load_rig
from towtank.config.instruments import Instrument
from towtank.daq.protocols import DRIVERS, dataq, gsv
from towtank.sim.devices.instruments import DEVICES, SimulatedLab

SIX = ["fx", "fy", "fz", "mx", "my", "mz"]
FRAMED = ["lines", "gsv", "amti", "qsb", "nmea"]


def decoder(protocol, channels=SIX, **more):
    instrument = Instrument(port="x", protocol=protocol, rate=100, channels=channels, **more)
    return DRIVERS[protocol].decoder(instrument)


def simulated(protocol):
    """A fresh decoder, and thirty frames for it."""
    name = "carriage" if protocol in ("qsb", "nmea") else "dynamometer"
    rig = load_rig(
        "ferry-model", [f"instruments.{name}.{s}" for s in (f"protocol={protocol}", "rate=100")]
    )
    lab, each = SimulatedLab(rig, [name]), rig.instruments[name]
    lab.devices[name].power_on(configured=True)
    frames = [lab.emit(name, (k + 0.5) / each.rate) for k in range(30)]
    return (lambda: DRIVERS[protocol].decoder(each)), frames


STREAMS = {protocol: simulated(protocol) for protocol in DEVICES}


def good(frames):
    return frames.values[~np.isnan(frames.values[:, 0])]


@pytest.mark.parametrize("protocol", DEVICES)
@given(splits=st.lists(st.integers(0, 700), max_size=12).map(sorted), junk=st.binary(max_size=20))
def test_any_split_gives_the_same_samples(protocol, splits, junk):
    make, frames = STREAMS[protocol]
    stream = b"".join([*frames[:9], junk, *frames[9:]])
    one, whole = make(), make().feed(stream)
    parts = [one.feed(stream[a:b]) for a, b in zip([0, *splits], [*splits, None], strict=True)]
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), whole.values)
    assert sum(part.corrupt for part in parts) == whole.corrupt


@pytest.mark.parametrize("protocol", FRAMED)
@given(junk=st.binary(max_size=300))
def test_any_garbage_is_survived(protocol, junk):
    make, frames = STREAMS[protocol]
    one = make()
    one.feed(junk)
    np.testing.assert_array_equal(
        good(one.feed(b"".join(frames)))[-15:], good(make().feed(b"".join(frames)))[-15:]
    )


@pytest.mark.parametrize("protocol", DEVICES)
@pytest.mark.parametrize("byte", [b"1", b"\xaa", b"\x00"])
def test_memory_stays_bounded(protocol, byte):
    one = STREAMS[protocol][0]()
    for _ in range(10):
        one.feed(byte * 10_000)
    assert len(pickle.dumps({k: v for k, v in vars(one).items() if k != "_floats"})) < 6000


@pytest.mark.parametrize("protocol", FRAMED)
def test_corrupt_frame_costs_that_frame_alone_and_keeps_its_place(protocol):
    make, frames = STREAMS[protocol]
    at = {"gsv": 1, "amti": 3}.get(protocol, 9)
    damaged = frames[10][:at] + b"\xff" + frames[10][at + 1 :]
    found = make().feed(b"".join([*frames[:10], damaged, *frames[11:]]))
    expected = make().feed(b"".join(frames)).values
    expected[10] = np.nan
    np.testing.assert_array_equal(found.values, expected)
    assert found.corrupt == 1


@pytest.mark.parametrize("protocol", FRAMED)
def test_port_opened_in_mid_frame_is_no_fault(protocol):
    make, frames = STREAMS[protocol]
    one = make()
    one.restart(midway=True)
    found = one.feed(b"".join(frames)[3:])
    assert (len(found.values), found.corrupt) == (29, 0)


def test_lines_take_any_separator_and_refuse_the_rest():
    found = decoder("lines", ["fx", "speed"]).feed(
        b"1,2\n3;4\r\n5\t6\r 7  8 \n\n9, 1e1\n"
        + b"nan,1\n1_0,2\n1,,2\n1,5;2,5\nboot\n1e999,1\n"
        + b"1" * 5000
        + b",2\n"
    )
    assert good(found).ravel().tolist() == list(range(1, 11))
    assert found.corrupt == 7


def test_gsv_commands_match_the_specification():
    request = gsv.REQUEST
    assert gsv.encode(request, gsv.STOP_CODE).hex(" ") == "aa 90 23 85"
    assert gsv.encode(request, gsv.STOP_CODE, crc=True).hex(" ") == "aa b0 23 a6 85"
    assert gsv.encode(request, 1, b"\x08", crc=True).hex(" ") == "aa b1 01 08 ac 85"
    assert (
        gsv.encode(request, gsv.WRITE_RATE, struct.pack(">f", 500)).hex(" ")
        == "aa 94 8b 43 fa 00 00 85"
    )
    answers = gsv.Splitter().feed(bytes.fromhex("AA 70 00 A2 85 AA 74 00 C8 73 00 02 B9 85"))
    assert answers == [(0, (1, 0, b"")), (0, (1, 0, bytes.fromhex("C8730002")))]


def test_gsv_measurement_with_crc_matches_the_specification():
    frame = bytes.fromhex(
        "AA 37 B0 C1 C7 CD 38 3F E6 19 7E 3F C0 B6 0B BF 49 7E 95 40 22 DD 1D 3F B2 11 53 3E E6 C3 "
        "72 3F 92 65 3B E7 6E 85"
    )
    damaged = frame[:5] + b"\x00" + frame[6:]
    found = decoder("gsv").feed(frame + bytes.fromhex("AA 50 00 85") + damaged + frame)
    assert found.values[0, :2] == pytest.approx([-24.9752, 1.79765], abs=1e-4)
    assert (len(good(found)), found.corrupt) == (2, 1)


def test_gsv6_frames_are_saturated_at_105_percent_with_the_flag_clear(data):
    stream = bytes.fromhex((data / "formats" / "gsv6-spec-frames.hex").read_text())
    found = decoder("gsv", gsv={"range": 1}).feed(stream)
    assert found.values[:, 1] == pytest.approx([-1.05] * 8)
    assert found.saturated.all()


@pytest.mark.parametrize(
    ("frame", "signed", "value"),
    [
        ("AA 10 90 C0 00 85", False, 1.05),
        ("AA 10 90 C0 00 85", True, -1.05),
        ("AA 10 A0 40 00 00 85", False, -1.05),
    ],
)
def test_gsv_integers(frame, signed, value):
    found = decoder("gsv", ["fx"], gsv={"range": 2, "signed": signed}).feed(bytes.fromhex(frame))
    assert found.values[0, 0] == pytest.approx(value)


def test_dataq_scales_each_kind_of_input_and_stops_at_an_overflow():
    settings = {"inputs": [2, 9, 10], "range": 5, "pulse_range": 1000}
    instrument = Instrument(
        port="x", protocol="dataq", rate=500, channels=["fx", "a", "b"], dataq=settings
    )
    assert dataq.timing(500) == (1200, 100)
    assert dataq.scan_list(instrument) == [0x0102, 0x0609, 0x000A]
    one = dataq.DataqDecoder(instrument)
    found = one.feed(struct.pack("<6h", 16384, 0, -32760, 32767, 0, 0) + b"stop 0")
    assert found.values[0].tolist() == [2.5, 500, 8]
    assert found.saturated.tolist() == [False, True]
    assert (len(one.feed(b"1").values), one.stopped) == (0, True)


def test_amti_words_and_trigger():
    frame = bytes((0x01, 0xF8, 0xFF, 0x17, 0xFF, 0x2F))
    found = decoder("amti", SIX[:3], amti={"words": 3}).feed(frame)
    assert found.values.tolist() == [[1, -1, 2047]]
    assert found.saturated.all()


def test_qsb_count_is_signed_and_ticks_are_512ths():
    found = decoder("qsb", encoder={"counts_per_turn": 1, "wheel_diameter": 1}).feed(
        b"w 0C 00000001 00000000 !\r\ns 0E FFFFFFFE 00000100 !\r\ns0E0000001000000200!\r\n"
    )
    assert found.values.tolist() == [[-2, 0.5], [16, 1]]


@pytest.mark.parametrize(
    ("sentence", "knots"),
    [
        ("$IIVHW,201.1,T,209.2,M,6.5,N,12.0,K*6E", [6.5]),
        ("$GPVTG,054.7,T,034.4,M,005.5,N,010.2,K*48", [5.5]),
        ("$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A", [22.4]),
        ("$GPRMC,123519,V,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*7D", []),
        ("$VDVBW,-1.5,0.0,A,,,V*6F", [-1.5]),
    ],
)
def test_nmea_sentences(sentence, knots):
    found = decoder("nmea", ["speed"]).feed(sentence.encode() + b"\r\n")
    assert found.corrupt == 0
    assert found.values.ravel() * 3600 / 1852 == pytest.approx(knots)


def test_nmea_follows_one_kind_of_sentence():
    pair = (
        b"$IIVHW,201.1,T,209.2,M,6.5,N,12.0,K*6E\r\n$GPVTG,054.7,T,034.4,M,005.5,N,010.2,K*48\r\n"
    )
    assert decoder("nmea", ["speed"]).feed(pair * 3).values.ravel() == pytest.approx(
        [3.3439] * 3, abs=1e-4
    )


NUMBERS = st.floats(allow_nan=False, allow_infinity=False).map(repr) | st.from_regex(
    r"[-+]?[0-9]{1,25}(\.[0-9]{0,25})?([eE][-+]?[0-9]{1,2})?", fullmatch=True
)


@given(st.lists(NUMBERS | st.just("-0"), min_size=2, max_size=2), st.sampled_from(",;\t "))
def test_lines_read_numbers_to_the_same_bits_as_python(numbers, separator):
    found = decoder("lines", ["fx", "speed"]).feed(separator.join(numbers).encode() + b"\n")
    assert found.values.tobytes() == np.array([float(each) for each in numbers]).tobytes()


def test_lines_of_wrong_lengths_do_not_make_up_for_each_other():
    assert decoder("lines", ["fx", "speed"]).feed(b"1,2,3\n4\n").corrupt == 2
