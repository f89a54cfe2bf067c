"""The cost of a sample, beside padasip's bare update of three weights."""

import tempfile
import time
from pathlib import Path

import numpy as np
from padasip.filters import FilterRLS

from benchmarks.measure import compare, duration, report, side_by_side
from towtank import load_rig
from towtank.daq.recording.disk import RealDisk
from towtank.daq.recording.writer import Recorder
from towtank.estimate.online import OnlineEstimator
from towtank.service.capture.chain import Chain
from towtank.service.journal import Journal
from towtank.sim.devices.instruments import SimulatedLab
from towtank.sim.devices.tank import simulate_tow

_UPDATES = 5000


def _padasip():
    rows = list(np.random.default_rng(0).normal(size=(_UPDATES, 3)))
    adapt = FilterRLS(3, mu=0.999).adapt

    def work():
        for row in rows:
            adapt(1.0, row)

    return work


def _beside_padasip(what, job, samples, most):
    ours, theirs = side_by_side(job, _padasip, rounds=5)
    compare(what, ours / samples, theirs / _UPDATES, "padasip", most)


def estimator():
    tow = load_rig("ferry-model").simulation
    for rate, seconds in ((500, 0.05), (500, 100), (5000, 0.05)):
        run, size = simulate_tow(tow, rate), round(rate * seconds)
        parts = [slice(k, k + size) for k in range(0, len(run.time), size)]
        blocks = [(run.time[part], run.force[part], run.speed[part]) for part in parts]

        def job(rate=rate, blocks=blocks):
            online = OnlineEstimator(rate)
            return lambda: [online.feed(*block) for block in blocks]

        how = "live, in 50 ms blocks" if len(blocks) > 1 else "a whole tow at once"
        _beside_padasip(f"estimator, {rate} Hz, {how}", job, len(run.time), 1 / 3)


def chain():
    """Decode, calibrate, align, filter, estimate and record six channels and the speed."""
    for protocol, rate in (("lines", 500), ("dataq", 500), ("lines", 5000), ("dataq", 5000)):
        device = f"instruments.dynamometer={{protocol: {protocol}, rate: {rate}}}"
        rig = load_rig("ferry-model", [device])
        lab = SimulatedLab(rig, list(rig.instruments))
        lab.start_tow(0.0)
        for each in lab.devices.values():
            each.power_on(configured=True)
        bursts = np.arange(0, rig.simulation.duration, 0.016).tolist()
        reads = [(name, now, lab.emit(name, now)) for now in bursts for name in lab.devices]
        with tempfile.TemporaryDirectory() as folder:

            def job(rig=rig, reads=reads, path=Path(folder, "run.mcap")):
                return lambda: _acquire(rig, reads, path)

            what = f"chain, {protocol} at {rate} Hz in 16 ms bursts"
            _beside_padasip(what, job, bursts[-1] * rate, 2)


class _Nowhere:
    """A link, so that the samples are filtered and encoded as for a broker."""

    def publish(self, topic, payload):
        pass


def _acquire(rig, reads, path):
    """The fits are left out: their number follows the computer's speed, and not the samples."""
    journal, disk = Journal("bench", time.monotonic, print), RealDisk()
    journal.link, online = _Nowhere(), OnlineEstimator(rig.instruments["dynamometer"].rate)
    journal.start_recording(recorder := Recorder(disk, lambda: disk.create(path, True), {}, 0))
    chain = Chain(rig, 1.0, journal, lambda b: online.feed(b["time"], b["force"], b["speed_clean"]))
    chain.display()
    for name in rig.instruments:
        chain.opened(name, -1.0)
    for read in reads:
        chain.feed(*read)
    chain.finish()
    recorder.close()
    while not recorder.closed:
        time.sleep(0.001)
    assert online.current().estimate is not None


def fit():
    online = OnlineEstimator(500)
    run = simulate_tow(load_rig("ferry-model").simulation)
    online.feed(run.time[:10_000], run.force[:10_000], run.speed[:10_000])
    (seconds,) = side_by_side(lambda: online.snapshot().current, rounds=21)
    report("one fit of a tow, late in its plateau", duration(seconds))
