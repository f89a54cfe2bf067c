"""A device that numbers its samples, behind a host and a cable that misbehave."""

import struct
from dataclasses import dataclass

import numpy as np
import pytest
from support import seeds

from towtank import load_rig
from towtank.common.arrays import join
from towtank.daq.acquisition import Acquisition
from towtank.daq.protocols import gsv

RATE = 500


def acquisition_of(channel="count", clock="host", protocol="lines", pace=1.0, more=()):
    device = f"port: x, rate: {RATE}, channels: [{channel}, fx], clock: {clock}"
    rig = load_rig(None, [f"instruments.a={{{device}, protocol: {protocol}}}", *more])
    return Acquisition(rig, pace)


def play(acquisition, reads, pace=1.0):
    """A read without bytes opens the port. Each sample's `fx` is its number."""
    acquisition.opened("a", -1.0 * pace)
    blocks = [
        acquisition.opened("a", time) if data is None else acquisition.feed("a", time, data)
        for time, data in reads
    ]
    block = join([block for block in [*blocks, acquisition.finish()] if block])
    assert (np.diff(block["time"]) > 0).all()
    return acquisition.streams["a"].counts, block


def false_gap(block):
    """The most by which a step in time differs from the true one."""
    return np.abs(np.diff(block["time"]) - np.diff(block["fx"]) / RATE).max()


def steadily(frames, each=5):
    """`frames` are (number, bytes), and are read promptly."""
    parts = [frames[k : k + each] for k in range(0, len(frames), each)]
    return [(part[-1][0] / RATE + 1e-3, b"".join(data for _, data in part)) for part in parts]


def lines(numbers, reading=lambda number: number):
    return [(number, b"%r,%d\n" % (reading(number), number)) for number in numbers]


@dataclass
class Day:
    """One seed draws the stalls, unplugs, overflows and damage of twenty seconds."""

    seed: int
    channel: str
    wrap: int
    protocol: str

    def frames(self, random):
        first = int(random.integers(0, min(self.wrap, 70_000)))
        safe = 100
        for number in range(20 * RATE):
            reading = (first + number) % self.wrap
            reading = reading if self.channel == "count" else reading / RATE
            safe -= 1
            harm = random.integers(6) if safe < 0 and random.random() < 0.004 else None
            safe = safe if harm is None else 3
            if harm == 0 and number < 19 * RATE:  # a damaged number is still a number
                reading += random.choice([-70, -3, 1, 4, 20, 3000]) / (
                    1 if self.channel == "count" else RATE
                )
                reading = reading % self.wrap
            if self.protocol == "gsv":
                frame = gsv.encode(0, 0xB0, struct.pack(">2f", reading, number), crc=True)
                harmed = {1: frame[:3], 2: frame[:-1], 3: b"", 4: b"\xff" + frame[1:]}
            else:
                frame = b"%.4f,%d\r\n" % (reading, number)
                harmed = {
                    1: b"x" + frame,
                    2: frame[:-2] + b"?",
                    3: b"",
                    4: frame.replace(b",", b"\n"),
                }
            yield harmed.get(harm, frame)

    def reads(self):
        random = np.random.default_rng(self.seed)
        frames = list(self.frames(random))
        stream, ends = b"".join(frames), np.cumsum([0, *map(len, frames)])
        rate = RATE * (1 + random.uniform(-2e-4, 2e-4))
        now, at, calm = 0.0, 0, 0

        def sent():
            return int(np.interp(now * rate, np.arange(len(ends)), ends))

        while at < len(stream):
            now += random.uniform(0.002, 0.016)
            calm -= 1
            mishap = random.random() if calm < 0 and 0.1 < now < 16 else 1
            most = len(stream)
            if mishap < 0.003:  # unplugged, and opened again in mid-frame
                now += random.uniform(0.02, 3)
                at = sent()
                yield now, None
                now += random.choice([0.001, 0.2])
            elif mishap < 0.006:  # a stall, whose backlog drains slowly
                now += random.uniform(0.3, 2)
                while at < sent():
                    now, end = now + 0.005, min(at + 120, sent())
                    yield now, stream[at:end]
                    at = end
            elif mishap < 0.009:  # a stall in which the buffer overflows
                end = int(ends[min(np.searchsorted(ends, at) + 100, len(frames))])
                now += random.uniform(0.5, 3)
                yield now, stream[at:end]
                at, calm = max(end, int(ends[min(int(now * rate), len(frames))])), 5
            elif mishap < 0.05:  # a stall, and then a rush
                now += random.choice([0.04, 0.1, 0.4, 2.5], p=[0.5, 0.35, 0.12, 0.03])
                most = 500
            end = sent()
            if mishap > 0.95 and mishap < 1:  # a stall between the read and its stamp
                now += random.uniform(0.02, 0.12)
            while at < end:
                yield now, stream[at : min(end, at + most)]
                at, now = min(end, at + most), now + 1e-5


KINDS = [
    ("count", 2**32, "lines"),
    ("count", 2**16, "lines"),
    ("count", 2**8, "lines"),
    ("count", 2**16, "gsv"),
    ("time", 2**32, "lines"),
]


@pytest.mark.parametrize("seed", seeds(2, 6))
@pytest.mark.parametrize("clock", ["host", "device"])
@pytest.mark.parametrize(("channel", "wrap", "protocol"), KINDS)
def test_sent_equals_taken_and_lost_and_damaged(channel, wrap, protocol, clock, seed):
    reads = [*Day(seed, channel, wrap, protocol).reads()]
    counts, block = play(acquisition_of(channel, clock, protocol), reads)
    assert counts.samples == len(block["time"])
    assert block["fx"][-1] - block["fx"][0] + 1 == counts.samples + counts.lost + counts.corrupt
    if wrap > 256:  # of two mishaps in a row, eight bits do not tell which took how many turns
        assert false_gap(block) < 0.05


@pytest.mark.parametrize("stall", [0.05, 0.5, 4, 25])
@pytest.mark.parametrize("drain", [1.3, 1000])
@pytest.mark.parametrize("channel", ["count", "time", "skip"])
def test_a_stall_is_neither_a_loss_nor_a_gap(channel, stall, drain):
    """`drain` is how many times faster than the device the backlog is read."""
    scale = 1 if channel == "count" else 1 / RATE
    seconds = 5 + stall * (5 if stall < 5 else 1)
    drain = drain if stall < 5 else max(drain, 20)
    reads = steadily(lines(range(int(seconds * RATE)), lambda number: number * scale))
    late = [(max(t, 3 + stall + (t - 3) / drain) if t > 3 else t, data) for t, data in reads]
    counts, block = play(acquisition_of(channel), late)
    assert (counts.lost, counts.corrupt) == (0, 0)
    assert np.abs(block["time"] - block["fx"] / RATE).max() < 0.002


@pytest.mark.parametrize("first", "ab")
def test_a_stall_leaves_no_hole_in_another_instrument(first):
    acquisition = acquisition_of(more=["instruments.b={port: y, rate: 100, channels: [speed]}"])
    reads = [(time, "a", data) for time, data in steadily(lines(range(30 * RATE)))]
    reads += [(k / 100, "b", b"1\n") for k in range(3001)]
    rush = {name: b"".join(d for t, n, d in reads if n == name and 3 < t < 23) for name in "ab"}
    late = [read for read in reads if not 3 < read[0] < 23]
    late += [(22.999 - (name == first) / 1000, name, data) for name, data in rush.items()]
    blocks = [acquisition.feed(name, time, data) for time, name, data in sorted(late)]
    assert (join([block for block in blocks if block])["speed"] == 1).all()


def test_a_silent_instrument_does_not_hold_back_the_others():
    acquisition = acquisition_of(more=["instruments.b={port: y, rate: 100, channels: [speed]}"])
    blocks = [acquisition.feed("a", *read) for read in steadily(lines(range(5 * RATE)))]
    assert join([block for block in blocks if block])["time"][-1] > 3.3


@pytest.mark.parametrize("delay", [0.001, 0.3])
def test_frames_cut_by_an_unplug_are_lost_and_no_more(delay):
    before, after = steadily(lines(range(1000))), steadily(lines(range(1501, 2500)))
    cut = [(2.0, b"1000,1"), (3.0 - delay, None), (3.0, b"00,1500\n")]
    counts, block = play(acquisition_of(), before + cut + after)
    assert (counts.samples, counts.lost, counts.corrupt) == (1999, 501, 0)
    assert false_gap(block) < 0.002


@pytest.mark.parametrize("wrap", [256, 1000, 1024, 2**16])
@pytest.mark.parametrize("gap", [0, 1, 255, 256, 700, 5000])
def test_a_count_that_wraps_in_a_gap(wrap, gap):
    numbers = [*range(2000), *range(2000 + gap, 3000 + gap)]
    reads = steadily(lines(numbers, lambda number: (number - 2001) % wrap))
    counts, block = play(acquisition_of(), reads)
    assert counts.lost == gap
    assert false_gap(block) < 0.003


@pytest.mark.parametrize("wrong", [0, 16, 250, 251, 253, 254])
def test_a_damaged_count_beside_a_wrap_is_no_loss(wrong):
    reads = steadily(lines(range(2000), lambda number: wrong if number == 1020 else number % 256))
    counts, block = play(acquisition_of(), reads)
    assert counts.lost == 0
    assert false_gap(block) < 1e-4


@pytest.mark.parametrize("step", [0.002, 0.002048])
def test_the_devices_time_shows_one_lost_sample_and_a_long_gap_exactly(step):
    numbers = [*range(700), *range(701, 1000), *range(2000, 2500)]
    reads = steadily(lines(numbers, lambda number: round(number * step, 6)))
    assert play(acquisition_of("time"), reads)[0].lost == 1001


def test_a_time_that_jitters_loses_nothing_and_is_kept_as_it_comes():
    times = ((np.arange(2000) + np.random.default_rng(0).uniform(0, 0.7, 2000)) / RATE).tolist()
    reads = steadily(lines(range(2000), times.__getitem__))
    counts, block = play(acquisition_of("time", "device"), reads)
    assert (counts.lost, block["time"].tolist()) == (0, times)


@pytest.mark.parametrize("pace", [1, 4])
@pytest.mark.parametrize("stall", [0, 1.5])
@pytest.mark.parametrize("ran", [1500, 300])
@pytest.mark.parametrize("clock", ["host", "device"])
@pytest.mark.parametrize("channel", ["count", "time"])
def test_a_reboot_stays_a_gap_and_is_counted_by_the_hosts_clock(channel, clock, ran, stall, pace):
    """It is off for 4 s, and is first read 1 s after that. The host may be stalled by then."""
    scale, boot = 1 if channel == "count" else 1 / RATE, ran + 2000
    numbers = [*range(ran), *range(boot + 500, boot + 5000)]
    reads = steadily(lines(numbers, lambda n: (n if n < boot else n - boot) * scale))
    back = (boot + 500) / RATE
    reads = [(max(time, back + stall) if time > back else time, data) for time, data in reads]
    counts, block = play(acquisition_of(channel, clock, pace=pace), reads, pace)
    assert counts.lost == pytest.approx(2500, abs=1)
    assert false_gap(block) < 0.004


def test_a_device_that_pauses_loses_nothing_and_leaves_a_gap():
    numbers = [*range(1500), *range(2500, 4000)]
    reads = steadily(lines(numbers, lambda number: number - 1000 * (number > 2000)))
    counts, block = play(acquisition_of(), reads)
    assert counts.lost == 0
    assert false_gap(block) < 0.004


def test_a_clock_that_is_set_costs_no_time():
    reads = steadily(lines(range(3000), lambda number: number / RATE + 1.7e9 * (number > 1502)))
    counts, block = play(acquisition_of("time"), reads)
    assert counts.lost == 0
    assert false_gap(block) < 1e-4


def test_an_unplug_is_a_gap_for_a_device_clock_without_a_count():
    before, after = steadily(lines(range(1000))), steadily(lines(range(1500, 2500)))
    counts, block = play(acquisition_of("skip", "device"), [*before, (2.9, None), *after])
    assert counts.samples + counts.lost == pytest.approx(2500, abs=1)
    assert false_gap(block) < 0.004


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("clock", ["host", "device"])
@pytest.mark.parametrize("channel", ["count", "time"])
def test_wild_numbers_raise_nothing(channel, clock, seed):
    random, acquisition = np.random.default_rng(seed), acquisition_of(channel, clock)
    wild = [0.0, 1.0, -1.0, 1e-300, 0.002, 255.0, 99.0, 1e9, 1e18, 1e308, -1e308]
    now = reading = 0.0
    for _ in range(600):
        now += random.choice([0, 0.002, 0.05, 0.4])
        reading = random.choice(wild) if random.random() < 0.3 else reading + 1
        acquisition.feed("a", float(now), b"%r,1\n" % float(reading))
    acquisition.finish()
    assert 0 <= acquisition.streams["a"].counts.lost < 2**63
