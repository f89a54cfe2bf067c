"""A captive hull's free run, against the free hull's own equation."""

from dataclasses import replace
from functools import cache

import control
import numpy as np
import orjson
import pytest
from support import seeds
from support.captive import FINE, LIMITS, TICK, Captive, fly, measure
from support.free_trials import (
    DRILLSHIP,
    FERRY,
    draw,
    swing_growth,
    trial,
    unstable_delays,
    with_real_noise,
)

from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.loop.carriage.free import margin
from towtank.loop.carriage.free.identify import Law, identify
from towtank.loop.carriage.free.plan import free_for
from towtank.loop.carriage.free.plant import Plant

QUIET = replace(FERRY, noise=0.003, rate=100.0)


@cache
def quiet_plant():
    return measure(QUIET, 0.88)


def order(thrust=3.5, hold=8, limits=LIMITS, **wrong):
    return free_for(Row(thrust=thrust, hold=hold), replace(quiet_plant(), **wrong), limits)


@pytest.mark.parametrize("seed", seeds(2, 20))
def test_a_humped_drillship_keeps_within_2_percent_with_its_mass_wrong_by_5(seed):
    rig = replace(DRILLSHIP, hump_speed=0.7)
    flight = trial(rig, 0.6, 6.0, 30, 0.05 * (-1) ** seed, seed)
    assert flight.spoilt is None
    assert max(flight.errors(rig, 6.0)) < 0.02
    # The hump matters: the hull without it would be far away.
    assert min(flight.errors(replace(rig, hump=0.0), 6.0)) > 0.04


@pytest.mark.exhaustive
@pytest.mark.parametrize("number", ["022", "031"])
@pytest.mark.parametrize("seed", range(6))
def test_it_does_so_under_the_drillships_recorded_noise(data, number, seed):
    rig = with_real_noise(data, number, seed)
    flight = trial(rig, 0.6, 2.0, 60, 0.05 * (-1) ** seed, seed)
    assert flight.spoilt is None
    assert max(flight.errors(rig, 2.0)) < 0.02


@pytest.mark.parametrize("seed", seeds(0, 40))
def test_any_rig_is_refused_or_runs_true_and_says_how_true(seed):
    rig, tow, thrust, hold, mass_error = draw(seed)
    plant = measure(rig, tow, mass_error, seed)
    if margin.filter_lag(plant, plant.speed_under(thrust), plant.delay) is None:
        assert rig.mass * tow / thrust < 10, "only a quick hull may be refused"
        return
    flight = fly(rig, free_for(Row(thrust=thrust, hold=hold), plant, LIMITS))
    assert flight.spoilt is None
    said = flight.run.result()
    assert flight.errors(rig, thrust)[1] < 0.015 + said["departure"] / said["top_speed"]
    assert said["final_speed"] == pytest.approx(flight.speed[-1], rel=0.01)


def test_a_tow_measures_the_drive_and_the_gauge():
    rig = Captive(ringing=1.4, shaking=0.2, lag=0.24, gain=0.97, force_lag=0.06, sign=-1, late=0.2)
    plant = measure(rig, 0.6)
    assert plant.gain == pytest.approx(0.97, rel=0.002)
    assert plant.ringing == pytest.approx(1.4, rel=0.05)  # the filter allows for 6 %
    found = plant.dead_time, plant.lag, plant.force_lag, plant.damping, plant.return_time
    assert found == pytest.approx((0.05, 0.24, 0.06, 0.05, 0.255), abs=0.021)
    assert Plant.from_json(orjson.loads(orjson.dumps(plant.to_json()))) == plant


def test_a_steep_ramp_does_not_let_the_ringing_pass_for_a_hump():
    plant = measure(replace(QUIET, damping=0.1), 0.6, ramp=1.2)
    assert plant.ringing == pytest.approx(1.1, rel=0.05)
    assert (plant.force_lag, plant.damping) == pytest.approx((0, 0.1), abs=0.045)


def test_samples_that_do_not_follow_the_commands_measure_nothing():
    time = np.arange(0, 20, 0.01)
    commands = np.array((time, np.interp(time, (2, 7, 12, 17), (0, 1, 1, 0))))
    law = Law(25.0, 4.0, 0.0, 1.0, 1, 0.0)
    assert identify(law, commands, np.array((time, 0 * time, 0 * time)), 0.1) is None
    assert identify(law, commands, np.array((time, np.nan * time, commands[1])), 0.1) is None
    assert identify(law, commands * [[1], [0]], np.array((time, time, time)), 0.1) is None


@pytest.mark.parametrize(
    "damage",
    [{"mass": -1}, {"lag": "slow"}, {"gain": None}, {"ringing": float("nan")}, {"sign": 0}],
)
def test_a_damaged_measure_is_refused(damage):
    with pytest.raises(ValueError, match=r"measure|float"):
        Plant.from_json(quiet_plant().to_json() | damage)


def test_the_steady_speed_owes_nothing_to_the_law_or_the_mass():
    flight = fly(QUIET, order(hold=25, b=2.5, c=0.0, mass=28.0))
    said, free = flight.run.result(), QUIET.free(3.5, flight.time)
    assert said["final_speed"] == pytest.approx(free[-1], rel=0.002)
    assert said["distance"] == pytest.approx(flight.speed.sum() * FINE, rel=0.005)
    assert said["settled"]
    assert (flight.run.force, flight.run.resistance) == pytest.approx((3.5, 3.5), rel=0.01)
    assert np.abs(np.diff(flight.commands, 2)).max() <= LIMITS.jerk * TICK**2 * 1.0001


def test_a_run_that_still_gains_speed_has_not_settled():
    flight = fly(QUIET, order(hold=4))
    assert not flight.run.result()["settled"]
    assert flight.run.result()["final_speed"] == pytest.approx(flight.speed[-1], rel=0.01)


def test_the_top_speed_is_never_below_the_final_one():
    said = fly(replace(QUIET, gain=1.02), order(hold=2)).run.result()
    assert said["top_speed"] == said["final_speed"]


def test_a_swing_that_is_there_at_the_start_leaves_no_false_impulse():
    swing = 3 * np.sin(2 * np.pi * 1.1 * np.arange(2000) / QUIET.rate - 2.2)
    calm, swinging = (fly(replace(QUIET, recorded=k * swing), order(hold=3)) for k in (0, 1))
    assert np.abs(swinging.speed - calm.speed).max() < 0.004


def test_a_thrust_that_changes_is_followed():
    rig = replace(QUIET, hump=0.0)
    flight = fly(rig, order(hold=16), thrust=lambda run: 3.5 * (run.time < 8))
    # With b v² alone, 1/v rises evenly in a glide.
    start = rig.free(3.5, np.array([7.8]))[0]
    assert flight.speed[-1] == pytest.approx(1 / (1 / start + rig.b / rig.mass * 8), rel=0.02)


def blank(start, end):
    def meddle(time, table):
        table[1] = np.nan if start < time < end else table[1]
        return table

    return meddle


def test_a_short_gap_is_bridged():
    flight = fly(QUIET, order(), meddle=blank(4, 4.15))
    assert flight.spoilt is None
    assert flight.errors(QUIET, 3.5)[1] < 0.02


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"meddle": lambda time, table: table if time < 2 else None}, "no usable force came"),
        ({"meddle": blank(2, 99)}, "no usable force came"),
        ({"meddle": blank(2, 2.4)}, "of the force are missing"),
        ({"thrust": lambda run: np.nan}, "not a number"),
        ({"limits": replace(LIMITS, speed=0.4)}, "max_speed"),
        ({"limits": replace(LIMITS, acceleration=0.1)}, "max_acceleration"),
        ({"limits": replace(LIMITS, travel=2.5)}, "the tank ended"),
        ({"meddle": lambda time, table: table * [[1], [time < 2], [1]]}, "did not keep to"),
    ],
)
def test_a_run_that_cannot_be_true_is_spoilt_with_the_reason(more, reason):
    flight = fly(QUIET, order(), **more)
    assert reason in flight.spoilt
    assert flight.commands.max(initial=0) <= more.get("limits", LIMITS).speed


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ringing": 0.7}, "did not keep to"),
        ({"mass": 60.0}, "did not keep to"),
        ({"dead_time": 0.45}, "did not keep to"),
    ],
)
def test_a_rig_that_has_changed_since_its_tow_spoils_the_run(change, reason):
    assert reason in fly(replace(QUIET, **change), order(hold=30)).spoilt


def test_a_ringing_that_grows_spoils_the_run():
    rig = replace(QUIET, ringing=3.5, damping=0.002, b=0.5, hump=0.0)
    assert "swung" in fly(rig, order(hold=30, b=0.5)._replace(filter_lag=0.24)).spoilt


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"thrust": 14.0}, "max_acceleration"),
        ({"limits": replace(LIMITS, speed=0.6)}, "max_speed"),
        ({"limits": replace(LIMITS, travel=10.0), "hold": 30}, "carriage.travel"),
        ({"return_time": 0.9}, "too little margin. With this hull"),
        ({"ringing": 12.0, "lowest_ringing": 0.4, "least_damping": 0.01}, "ring .* at 0.4 Hz"),
    ],
)
def test_a_row_that_cannot_be_run_is_refused(row, reason):
    with pytest.raises(InputError, match=reason):
        order(**row)


def test_it_needs_a_measured_mass():
    with pytest.raises(InputError, match="needs the hull's mass"):
        free_for(Row(thrust=3.5, hold=8), None, LIMITS)


def test_a_row_that_only_the_law_puts_past_a_limit_is_tried():
    assert order(hold=30, limits=replace(LIMITS, speed=0.85)).speed == 0.85


def test_a_row_that_fits_the_tank_only_for_its_hump_is_tried():
    # The tow was past the hump, and the run stays on its face.
    speed = replace(QUIET, hump=0.6).free(1.8, np.arange(0, 40, 0.01))
    travel = 0.01 * speed.sum() + LIMITS.stopping_distance(speed[-1]) + 0.3
    assert order(1.8, 40, replace(LIMITS, travel=travel, drift=0.0)).hold == 40


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_stability_agrees_with_the_poles_of_python_control(seed):
    random, plant, s = np.random.default_rng(seed), quiet_plant(), control.tf("s")
    lag, delay, speed = random.uniform(0.15, 0.5), random.uniform(0.1, 1.5), 0.8
    truth = margin.Truth(*random.uniform((20, 2, 0.8, 0.01, 0), (30, 30, 1.5, 0.1, 0.3)))

    def late(seconds):
        return control.series(*[control.ss(control.tf(*control.pade(seconds / 4, 4)))] * 4)

    def spring(hertz, damping):
        return 1 + 2 * damping * s / (2 * np.pi * hertz) + (s / (2 * np.pi * hertz)) ** 2

    total = delay + margin.FRAMING
    gauge = control.ss(spring(plant.ringing, plant.damping) / spring(truth.ringing, truth.damping))
    hull = control.ss((truth.mass * s + truth.slope) / (plant.mass * s + plant.slope(speed)))
    ahead = 1 + (4 * lag + margin.SMOOTHING + total) * s
    smooth = control.ss(ahead / (1 + lag * s) ** 4 / (1 + margin.SMOOTHING * s))
    loop = smooth * late(total) * (gauge * hull * late(truth.lateness) - 1)
    stable = control.feedback(loop).poles().real.max() < 0
    assert margin.is_stable(plant, speed, lag, delay, truth) == stable


@pytest.mark.thorough
@pytest.mark.parametrize("measured", [True, False])
def test_the_run_goes_unstable_at_the_delay_that_the_linear_model_gives(measured):
    # It settles on the face of its hump, which is far steeper than the law.
    rig = replace(QUIET, hump=1.0, hump_speed=0.85, noise=0.0, spikes=0.0)
    planned = order(hold=80)
    speed = rig.free(3.5, np.array([60.0]))[0]
    onset = unstable_delays(rig, planned, speed)[not measured]
    growths = []
    for delay in (0.85 * onset, 1.15 * onset):
        more = delay - planned.plant.delay * measured
        plant = replace(planned.plant, dead_time=planned.plant.dead_time + more * measured)
        later = replace(rig, dead_time=rig.dead_time + more)
        growths.append(swing_growth(later, planned._replace(plant=plant)))
    assert growths[0] < 0.5
    assert growths[1] > 1
