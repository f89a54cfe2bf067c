"""The cost of a sample, beside padasip's bare update of three weights."""

import tempfile
from pathlib import Path

import numpy as np
from padasip.filters import FilterRLS

from benchmarks.measure import compare, side_by_side
from towtank import load_rig
from towtank.daq.recording.writer import Recorder
from towtank.estimate.online import OnlineEstimator
from towtank.service.capture.tank import Tank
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
    journal = Journal(print)
    journal.link = _Nowhere()
    journal.start_recording(Recorder(path, rig, "bench", 1.0, overwrite=True, wait=True))
    tank = Tank(rig, 1.0, journal)
    for name in rig.instruments:
        tank.opened(name, -1.0)
    for read in reads:
        tank.feed(*read)
    tank.finish()
    journal.recorder.close()
    assert tank.results.estimate is not None
