"""The tank that a simulated carriage pulls."""

from random import Random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from towtank import load_rig
from towtank.config.tank import SimulatedTow
from towtank.control.messages import Command
from towtank.sim.devices.actuator import LocalCarriage
from towtank.sim.devices.instruments import SimulatedLab
from towtank.sim.devices.playout import Playout
from towtank.sim.devices.pulled_tank import PulledTank
from towtank.sim.devices.tank import SimulatedTank

STEP = 0.01
DRIVEN = ["carriage={travel: 25, max_speed: 1.5, max_acceleration: 0.5}", "actuators.carriage={}"]


def rig_with(*settings):
    return load_rig("ferry-model", [*DRIVEN, *settings])


def commands(times, speeds):
    ticks = np.arange(round(times[-1] / STEP) + 1) * STEP
    return ticks, np.interp(ticks, times, speeds)


def pull(tank, ticks, speeds, every=7):
    """Read as the instruments do: a little at a time."""
    blocks = []
    for first in range(0, len(ticks), every):
        part = slice(first, first + every)
        for time, speed in zip(ticks[part], speeds[part], strict=True):
            tank.drive.follow(speed, time)
        blocks.append(tank.at(ticks[part]))
    return {key: np.concatenate([each[key] for each in blocks]) for key in blocks[0]}


@pytest.mark.parametrize("lag", [0.02, 0.3])
def test_motion_and_force_match_scipys_solution_of_the_equations(lag):
    """Ahead over a hump, a jump of the command that meets the rate limit, and then astern."""
    hull = ["simulation.hump=0.4", "simulation.astern_drag=1.5", "simulation.slosh=0"]
    ticks, speeds = commands([0, 1, 5, 7, 7.01, 11, 13, 14], [0, 0, 1, 1, 0, 0, -0.5, -0.5])
    got = pull(PulledTank(rig_with(f"actuators.carriage.lag={lag}", *hull), 2.0), ticks, speeds)
    omega = 2 * np.pi * 1.1

    def slopes(time, state):
        _, v, force, rate = state
        a = min(max((np.interp(time, ticks, speeds) - v) / lag, -0.5), 0.5)
        drag = (4.81 * v * abs(v) - 0.28 * v) * (1 + 0.4 * np.exp(-(((abs(v) - 0.6) / 0.12) ** 2)))
        load = drag * (1.5 if v < 0 else 1) + 25.5 * a
        return v, a, rate, omega**2 * (load - force) - 2 * 0.08 * omega * rate

    true = solve_ivp(
        slopes, (0, 14), [2, 0, 0, 0], t_eval=ticks, rtol=1e-7, atol=1e-8, max_step=0.05
    )
    assert got["position"] == pytest.approx(true.y[0], abs=1e-3)
    assert got["speed"] == pytest.approx(true.y[1], abs=3e-4)
    assert got["force"] == pytest.approx(true.y[2], abs=0.1)  # of 25 N


def test_a_rigid_rig_shows_no_staircase_between_slow_commands():
    tank = PulledTank(rig_with("simulation={ringing: null, b: 0, c: 0}"))
    for tick in range(1, 31):
        tank.drive.follow(0.02 * tick, 0.1 * tick)
    force = tank.at(np.arange(3000) / 1000)["force"]
    assert force[500:] == pytest.approx(25.5 * 0.2, abs=1e-6)
    assert np.abs(np.diff(force)).max() < 0.05 * 25.5 * 0.2


@pytest.mark.parametrize("lag", [0.2, -0.2])
def test_the_force_lags_or_leads_the_speed(lag):
    rig = rig_with(f"simulation={{ringing: null, b: 0, c: 10, total_mass: 1e-9, lag: {lag}}}")
    ticks, speeds = commands([0, 1, 20], [0, 0, 1.5])
    got = pull(PulledTank(rig), ticks, speeds)
    assert got["force"][300:] == pytest.approx(10 * (got["speed"][300:] - lag * 1.5 / 19), abs=1e-6)


def test_the_water_swings_after_a_tow_by_its_share_and_decay_and_not_in_it():
    ticks, speeds = commands([0, 4, 8, 12, 60], [0, 1, 1, 0, 0])
    still = pull(PulledTank(rig_with("simulation.slosh=0")), ticks, speeds)
    stirred = pull(PulledTank(rig_with("simulation.slosh_decay=20")), ticks, speeds)
    since = np.maximum(ticks - 12, 0)
    swing = 0.2 * (4.81 - 0.28) * np.exp(-since / 20) * np.sin(2 * np.pi * since / 5)
    assert stirred["force"] - still["force"] == pytest.approx(swing, abs=0.005)
    assert np.array_equal(stirred["force"][:1200], still["force"][:1200])


def test_a_scripted_tow_stirs_the_water_only_if_asked():
    time, forces = np.arange(0, 80, 0.05), []
    for tow in (SimulatedTow(), SimulatedTow(slosh=0.1)):
        tank = SimulatedTank(tow)
        tank.start_tow(10.0)
        forces.append(tank.at(time)["force"])
    since = np.maximum(time - (10 + 5 + 10 + (2 * 0.88 - 0.005) / 0.134), 0)
    swing = 0.1 * 3.4785 * np.exp(-since / 10) * np.sin(2 * np.pi * since / 5)
    assert forces[1] - forces[0] == pytest.approx(swing, abs=0.002)
    assert not forces[0][time > 75].any()


def play(rig, arrivals, ticks, speeds, end, wall_ttl=0.25):
    """A host that wakes every 16 ms, and at each command."""
    tank = PulledTank(rig)
    playout = Playout(tank.drive, 0.25, 0.2)
    wakes = [(now, None) for now in np.arange(0, end, 0.016)]
    for now, k in sorted([*wakes, *arrivals], key=lambda each: each[0]):
        if k is None:
            assert now - 0.25 <= playout.advance(now) <= now
        else:
            playout.take(speeds[k], "run", ticks[k], now, STEP, now + wall_ttl)
    return tank.at(np.arange(0, end - 0.3, 0.002))


@pytest.mark.parametrize("seed", range(3))
def test_late_and_dropped_commands_do_not_show_as_force(seed):
    rig, random = rig_with("simulation.ringing=null"), Random(seed)
    ticks = np.arange(900) * STEP
    speeds = np.sin(np.pi * np.clip(ticks - 1, 0, 6) / 6) ** 2 * 0.8
    even = [(3 + time, k) for k, time in enumerate(ticks)]
    uneven, free = [], 0.0
    for due, k in even:
        stall = random.uniform(0, 0.15) if random.random() < 0.02 else random.expovariate(500)
        free = max(free, due + stall * (k % 50 > 0))
        uneven += [(free, k)] * (k % 50 == 0 or random.random() > 0.2)
    calm, busy = (play(rig, each, ticks, speeds, 12)["force"] for each in (even, uneven))
    assert calm.max() > 10
    assert busy == pytest.approx(calm, abs=0.6)  # a step of the grid; 0.1 s late would be 13 N


@pytest.mark.parametrize("wall_ttl", [0.25, 2.5], ids=["pace 1", "pace 10"])
def test_an_expired_command_holds_for_its_ttl_and_then_it_brakes_at_the_limit(wall_ttl):
    ticks, speeds = commands([0, 3, 8], [0, 1, 1])
    arrivals = [(time, k) for k, time in enumerate(ticks)]
    tank = PulledTank(rig_with("actuators.carriage.lag=0.4"))
    playout = Playout(tank.drive, 0.25, 0.8 * wall_ttl)
    for now, k in arrivals:
        playout.take(speeds[k], "run", now, now, STEP, now + wall_ttl)
    for now in np.arange(8, 15, 0.05):
        playout.advance(now)
    got = tank.at(np.array([8, 8.25, 9.25, 10.4, 14]))
    assert got["speed"] == pytest.approx([1, 1, 0.5, 0, 0], abs=0.006)
    assert got["position"][-1] - got["position"][0] == pytest.approx(0.25 + 1, abs=0.012)
    assert tank.resting_place == pytest.approx(got["position"][-1])


@pytest.mark.parametrize("late", [0.1, 0.6])
def test_commands_that_stay_late_delay_the_samples_only_for_a_moment(late):
    playout, behind = Playout(PulledTank(rig_with()).drive, 1.0, 0.2), []
    for now in np.arange(500) * STEP:
        if not 2 <= now < 2 + late:
            playout.take(0.1, "run", now - late * (now >= 2), now, STEP, now + 1)
        behind.append(now - playout.advance(now))
    assert 10 <= np.count_nonzero(behind) <= 21


def test_a_stall_of_its_own_process_waits_for_the_commands_in_its_queue():
    playout = Playout(PulledTank(rig_with()).drive, 1.0, 0.2)
    playout.take(0.0, "run", 0.0, 0.0, STEP, 1.0)
    assert [playout.advance(now) for now in (0.005, 0.6)] == [0.005, STEP]


def test_flat_out_it_also_brakes_when_its_commands_stop():
    rig = rig_with("actuators.carriage.lag=0.4")
    tank = PulledTank(rig)
    carriage = LocalCarriage(rig.all_actuators["carriage"], STEP, "run", tank.drive)
    for tick in range(1200):
        command = Command(9.0, "run", tick, "local", tick * STEP, 0.25, armed=True)
        feedback = carriage.answer(command if tick < 800 else None, tick * STEP)
    speed = tank.at(np.array([1, 8, 9.25, 11.4]))["speed"]
    assert speed == pytest.approx([0.5, 1.5, 1.0, 0], abs=0.01)
    assert (feedback.value, feedback.expired) == (pytest.approx(0, abs=1e-6), True)


def test_a_feedback_whose_clock_starts_again_is_followed_again():
    tank = PulledTank(rig_with("actuators.carriage.source=mqtt"))
    playout = Playout(tank.drive, 0.25, 0.2)
    for begins, clock, speed in ((0, 1000, 0.3), (5, 0, 0.6)):
        for time in np.arange(0, 3, 0.05):
            playout.take(speed, None, clock + time, begins + time, 0.0, begins + time + 0.25)
    assert tank.at(np.array([2.9, 4.9, 7.9]))["speed"] == pytest.approx([0.3, 0, 0.6], abs=1e-3)


def test_a_long_day_keeps_only_its_last_seconds():
    tank = PulledTank(rig_with())
    for second in range(1, 200):
        tank.drive.follow(0.0, second)
        tank.at(np.array([second - 1.0]))
    assert tank._past.shape[1] < 15_000


@pytest.mark.parametrize("pulled", [False, True])
def test_a_blow_comes_through_the_dynamometers_lines_for_its_moment(pulled):
    rig = rig_with()
    tank = PulledTank(rig) if pulled else None
    lab = SimulatedLab(rig, ["dynamometer"], tank=tank)
    data = lab.emit("dynamometer", 1.0)
    lab.strike(1.0, 0.1, 400.0)
    force = np.loadtxt((data + lab.emit("dynamometer", 2.0)).splitlines(), delimiter=",")[:, 0]
    assert np.flatnonzero(force > 100).tolist() == list(range(501, 551))
