"""Whether the water is calm, by the force at rest."""

import numpy as np
import pytest

import towtank
from towtank.estimate.calm import Calm, swing


def first_calm(time, force, negligible=0.0, calm=None, window=6):
    calm = calm or Calm(None)
    for end in np.arange(time[0] + window, time[-1]):
        inside = (time > end - window) & (time <= end)
        if calm.look(time[inside], force[inside], negligible):
            return end
    return None


def noise(seed, rate, seconds, rms_of_a_second=0.02):
    time = np.arange(round(seconds * rate)) / rate
    return time, 7 + np.random.default_rng(seed).normal(0, rms_of_a_second * rate**0.5, len(time))


@pytest.mark.parametrize("rate", [5, 20, 200, 1000])
@pytest.mark.parametrize("frequency", [0.4, 1.1])
def test_swing_is_the_rms_of_a_sine(rate, frequency):
    time, force = noise(rate, rate, 12, 0.002)
    found = swing(time, force + np.sin(2 * np.pi * frequency * time))
    assert found == pytest.approx((0.5**0.5, 0.5**0.5), rel=0.05)


def test_noise_alone_is_calm_almost_at_once():
    waits = [first_calm(*noise(seed, 100, 30)) - 7 for seed in range(60)]
    assert np.mean(waits) < 0.7


@pytest.mark.parametrize(("period", "window"), [(0.9, 6), (2, 6), (5, 6), (12, 12)])
def test_it_waits_until_a_dying_swell_is_small(period, window):
    """The window must hold a period."""
    for seed in range(5):
        time, force = noise(seed, 100, 120)
        force += np.exp(-time / 10) * np.sin(2 * np.pi * time / period + seed)
        assert 0.003 < np.exp(-first_calm(time, force, window=window) / 10) < 0.12


def test_swing_that_lasts_is_waited_for_once_unless_a_limit_is_given():
    time, force = noise(0, 100, 120)
    force += 0.5 * np.sin(5 * time)
    calm = Calm(None)
    assert 45 < first_calm(time, force, calm=calm) < 50
    assert calm.lasts
    calm.stirred()
    assert first_calm(time, force, calm=calm) == 7
    assert first_calm(time, force, calm=Calm(0.2)) is None
    assert first_calm(time, force, calm=Calm(0.5)) == 7


def test_drillships_water_is_calm_before_its_tow_and_not_just_after(data):
    run = towtank.read_run(data / "tank" / "drillship" / "run027.csv")
    tow = towtank.fit(run).tows[0]
    before, after = run.time < tow.start, run.time > tow.end + 1
    assert first_calm(run.time[before], run.force[before], 0.033)
    assert first_calm(run.time[after], run.force[after], 0.033) is None
