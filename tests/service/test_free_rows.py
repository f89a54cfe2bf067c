"""Thrust rows through the whole service, on a made-up clock."""

import math
import traceback
from dataclasses import replace
from functools import partial

import pytest
from rehearsal.tank.day import TankDay
from scipy.integrate import solve_ivp
from support.rigs import Rig, in_a_row

import towtank
from towtank.common.errors import InputError
from towtank.service.programme import free as free_runs
from towtank.service.programme.verdict import faults_of

TOW, FREE = {"speed": 0.6, "hold": 4}, {"thrust": 5.0, "hold": 16}
HULL = {"mass": 60.0, "b": 12.0, "c": 0.0}


def humped(day, height=0.5, at=0.35):
    plain = day.hull.resistance
    day.hull.resistance = lambda v: plain(v) * (1 + height * math.exp(-(((v / at - 1) / 0.2) ** 2)))
    return day


@pytest.mark.thorough
@pytest.mark.parametrize("auto_zero", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
def test_a_free_run_reaches_the_free_hulls_speed_also_after_a_restart(auto_zero):
    day = humped(
        TankDay([TOW, FREE], hull=HULL, limits={"travel": 14}, acquisition={"auto_zero": auto_zero})
    )
    day.until_doing("Taking the zero")
    day.end()
    day.start()
    tow, free = day.finish()
    assert (tow["attempts"], free["attempts"], day.status) == (1, 1, 0)
    hull = day.hull
    truth = solve_ivp(lambda _, v: (5 - hull.resistance(v[0])) / hull.mass, (0, 16), [0], rtol=1e-7)
    assert free["result"]["final_speed"] == pytest.approx(truth.y[0, -1], rel=0.01)


def test_a_thrust_row_before_any_tow_is_refused_before_anything_moves():
    with pytest.raises(InputError, match=r"row 1: .*mass"):
        TankDay([FREE, TOW])


@pytest.mark.parametrize(("slow", "named"), [({"loop_rate": 5}, "loop.rate"), ({"rate": 5}, "one")])
def test_a_thrust_row_needs_a_quick_tick_and_force(slow, named):
    with pytest.raises(InputError, match=f"row 2: .*`{named}`"):
        TankDay([TOW, FREE], **slow)


@pytest.mark.exhaustive
def test_a_long_delay_refuses_the_row_and_the_carriage_stays():
    day = TankDay([TOW, FREE], burst=1.2, supervisor={"timeout": 3})
    day.witness.befell("a slow link")
    _, free = day.finish()
    assert (free["status"], day.status) == ("failed", 1)
    assert "too little margin" in free["reason"]


@pytest.mark.thorough
def test_a_row_is_refused_without_waiting_for_the_water():
    day = TankDay([TOW, FREE | {"thrust": 50.0}], hull=HULL, limits={"settle": 15})
    day.until_doing("Returning")
    assert day.session.programme.rows()[1]["status"] == "failed"
    assert "max_acceleration" in day.finish()[1]["reason"]


@pytest.mark.thorough
def test_a_run_that_overruns_the_tank_is_not_repeated():
    day = TankDay([TOW, FREE], hull=HULL, limits={"travel": 7.5})
    _, free = day.finish()
    assert (free["status"], free["attempts"]) == ("failed", 1)
    assert "the tank ended" in free["reason"]


@pytest.mark.exhaustive
def test_a_lighter_hull_than_was_towed_fails_its_row_and_needs_a_new_tow():
    short = {"thrust": 3.0, "hold": 10}
    day = TankDay([TOW, short, short], hull=HULL, rate=50, loop_rate=20, burst=0.04)
    day.witness.befell("another hull")
    day.until_doing("Taking the zero")
    day.witness.conclude = lambda *_: None  # it knows of one mass only
    day.hull.mass = 40.0
    _, first, second = day.finish()
    assert [(each["status"], each["attempts"]) for each in (first, second)] == [
        ("failed", 1),
        ("failed", 0),
    ]
    assert "kg on the tow" in first["reason"]


def test_the_sums_for_a_free_run_are_not_made_in_captures_own_loop(monkeypatch):
    day, callers = TankDay([TOW, FREE], hull=HULL, limits={"travel": 14}), []
    for name in ("identify", "free_for"):
        job = getattr(free_runs, name)
        monkeypatch.setattr(free_runs, name, partial(note_callers, callers, job))
    day.until_doing("Returning")
    assert len(callers) == 2
    assert not any("driven.py" in each for each in callers)


def note_callers(callers, job, *arguments):
    callers.append(" ".join(each.filename for each in traceback.extract_stack()))
    return job(*arguments)


@pytest.mark.exhaustive
def test_a_hump_that_makes_every_tow_doubtful_lets_its_row_be_done_by_the_repeat():
    rows = [{"speed": 1.0, "hold": 4}, {"thrust": 0.6, "hold": 10}]
    hull = {"mass": 10, "b": 6, "c": 0, "noise": 0.003}
    day = TankDay(rows, limits={"travel": 16}, hull=hull, rate=50, loop_rate=50, burst=0.02)
    day.witness.befell("a hump")
    day.witness._check_recording = lambda row: None  # a replay rightly keeps the tow's doubt
    tow, free = humped(day, 0.8, 0.7).finish()
    assert (tow["status"], tow["attempts"], free["status"]) == ("done", 2, "done")
    assert tow["result"]["force"] == pytest.approx(day.hull.resistance(1.0), rel=0.01)
    assert tow["result"]["total_mass"] == pytest.approx(10, rel=0.02)


def test_a_hump_excuses_its_own_doubts_and_only_when_the_force_repeats():
    rig = Rig(6, 0, 10, ((5.5, 1.0, 6),), 5.5, rests=(8, 4), noise=0.01, hump=0.8)
    first, again, snagged = towtank.fit(
        in_a_row(rig.run(), replace(rig, seed=1).run(), replace(rig, b=6.6).run())
    ).tows
    assert "mass is known only" in faults_of(first, 1.0, [first])[0]
    assert faults_of(again, 1.0, [first, again]) == []
    assert faults_of(snagged, 1.0, [first, again, snagged]) == snagged.doubts() != []
    assert faults_of(replace(again, faults=["Overloaded."]), 1.0, [first]) == ["Overloaded."]
    assert faults_of(replace(again, humped=False), 1.0, [first]) == again.doubts() != []
