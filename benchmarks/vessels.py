"""The cost of a step: beside MCSimPython's, and against a tick at 500 Hz."""

import contextlib
from importlib import resources

import numpy as np
from MCSimPython.simulator.csad import CSAD_DP_6DOF
from MCSimPython.waves.wave_loads import WaveLoad

from benchmarks.measure import compare, side_by_side
from towtank import load_rig
from towtank.config.loader import preset_names
from towtank.loop.offline import LocalBench, offline_loop

SEAWAY = (
    "environment.waves={kind: jonswap, height: 2, period: 9, wavelength: null, components: 100}"
)
_STEPS = 500


def step():
    """The tanker: six freedoms, memory, two thrusters and 100 wave components, by RK4."""
    loop = offline_loop(load_rig("tanker", [SEAWAY, "loop.rate=100"]))
    positions, random = {"fuel": 0.8, "azimuth": 0.0}, np.random.default_rng(0)
    peer = CSAD_DP_6DOF(0.01, method="RK4")
    with contextlib.redirect_stdout(None):
        waves = WaveLoad(
            np.full(100, 0.002),
            np.linspace(2, 8, 100),
            random.uniform(0, 2 * np.pi, 100),
            np.full(100, np.pi),
            str(resources.files("MCSimPython") / "vessel_data" / "CSAD" / "vessel_json.json"),
        )

    def ours():
        for _ in range(_STEPS):
            loop.vessel.advance(positions, {})

    def theirs():
        for k in range(_STEPS):
            peer.integrate(0.0, 0.0, waves(k * 0.01, peer.get_eta()))

    times = side_by_side(lambda: ours, lambda: theirs)
    compare("6-DOF step", times[0] / _STEPS, times[1] / _STEPS, "MCSimPython", 1 / 5)


def presets():
    """The whole loop: supervisor, controllers, actuators and vessel."""
    for name in preset_names():
        loop = offline_loop(load_rig(name, ["loop.rate=500"]))
        bench = LocalBench(loop)

        def work(loop=loop, bench=bench):
            for _ in range(_STEPS):
                bench.exchange()
                loop.advance()

        (seconds,) = side_by_side(lambda work=work: work)
        assert loop.supervisor.state == "running"
        compare(f"step of {name}", seconds / _STEPS, 1 / 500, "a tick at 500 Hz", 1 / 4)
