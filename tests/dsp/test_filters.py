import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from towtank.dsp.differences import Differentiator
from towtank.dsp.lowpass import LowPass
from towtank.dsp.spikes import despike, speed_spikes

SPLITS = st.lists(st.integers(1, 299), max_size=8, unique=True).map(sorted)


@given(SPLITS)
def test_lowpass_matches_scipy_however_it_is_split(splits):
    values = np.random.default_rng(0).normal(5, 1, (2, 300))
    lowpass = LowPass(3, 500, 2)
    out = np.hstack([lowpass.feed(part) for part in np.split(values, splits, axis=1)])
    expected = signal.lfilter(*signal.butter(2, 3, fs=500), values - values[:, :1]) + values[:, :1]
    assert out == pytest.approx(expected)


def test_lowpass_recovers_from_nan():
    values = np.full((1, 100), 2.0)
    values[0, [0, 40, 41]] = np.nan
    assert LowPass(3, 500, 1).feed(values) == pytest.approx(values, nan_ok=True)


@given(SPLITS)
def test_spikes_go_and_ramps_and_steps_stay(splits):
    clean = np.linspace(0, 0.1, 300) + (np.arange(300) > 200)
    spiky = clean.copy()
    spiky[[50, 120, 121]] += (0.3, -0.2, -0.4)
    spikes = speed_spikes()
    out = np.concatenate([*map(spikes.feed, np.split(spiky, splits)), spikes.finish()])
    assert out == pytest.approx(clean, abs=0.001)
    assert spikes.rejected == 3
    assert (despike(clean, speed_spikes()) == clean).all()


def test_speed_from_position_is_exact_for_constant_acceleration_and_skips_a_gap():
    time = np.delete(np.arange(300) / 100, slice(100, 150))
    middles, speed = Differentiator(100).feed(time, 0.1 * time**2)
    assert speed == pytest.approx(0.2 * middles)
    assert not ((middles > 1) & (middles < 1.5)).any()
