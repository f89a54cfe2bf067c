"""`ship` rows in the tick, on a hull of the tests' own, against the free ship it stands for."""

import math
import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import orjson
import pytest
from support import ROOT
from support.captive import Captive, Tank, measure

from towtank import load_rig, simulate
from towtank.common.arrays import join
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.control.states import Event
from towtank.service.controller import host
from towtank.service.programme.free import check_row
from towtank.service.programme.ship import ship_rows
from towtank.service.tick import messages as m
from towtank.service.tick.bench import Bench
from towtank.service.tick.inbox import Inbox
from towtank.study.tuning import tune

ROOT_OF_SCALE = math.sqrt(10)
HULL = Captive(mass=25.5, b=4.5, hump=0.25, hump_speed=0.6, shaking=0.2, noise=0.03)
STEADY = "route=null", "governor.setpoint=7"
PYTHON = "governor.source=python", "governor.file=unused.py"
PI = runpy.run_path(ROOT / "examples" / "outside_controller.py")["Controller"]


def rig_with(*settings):
    own = "instruments=null", "carriage.travel=100", "actuators.carriage.lag=0.15"
    return load_rig("ferry-tank", [*own, *settings])


def ship_law(hull=HULL, density=999.1, viscosity=1.139e-6):
    """The setting that gives the vessel the hull's resistance, by ITTC-1957 and a form factor."""
    speed = np.linspace(0.02, 1.2, 120)
    model, ship = speed * 1.047 / 1.028e-6, 10**1.5 * speed * 1.047 / viscosity
    total = hull.resistance(speed) / (0.5 * 998.4 * 0.5053 * speed**2)
    total -= 1.364 * 0.075 * ((np.log10(model) - 2) ** -2 - (np.log10(ship) - 2) ** -2)
    force = 0.5 * density * 50.53 * 10 * speed**2 * np.maximum(total, 1e-6)
    points = np.column_stack((ROOT_OF_SCALE * speed, force)).tolist()
    return f"vessel.resistance={{kind: table, points: {points}}}"


@cache
def plant():
    return measure(HULL, 0.8)


class Sailing:
    """The bench flat out. This is also its world, broker and controller's process."""

    connected = True

    def __init__(self, *settings, controller=None):
        self.rig, self._make, self._due = rig_with(*settings), controller, []
        self.sensors, self._told, self._count = [], [], 0
        outside = self.rig.governor.source == "mqtt"
        self._outside = controller() if outside else None
        setup = m.Setup(self.rig, "run", math.inf, None, math.inf, outside or None)
        self.bench = Bench(setup, self, self._told.append, lambda: 0.0, lambda: None)
        self.loop, self._tank = self.bench.loop, Tank(HULL)
        self.bench.begin(True)
        self.wait(1)

    def now(self):
        return 0.0

    def call_at(self, when, callback):
        """No deadline comes."""

    def start(self, job, setup, hear):
        self._host, self._hear = host.Host(self._make), hear
        self.send(host.Renew(None))
        return self

    def send(self, message):
        self._due.append(message)

    def connect(self, *arguments):
        return self

    def publish_latest(self, topic, payload, retain=False):
        """As examples/outside_controller.py answers."""
        self.sensors.append(sensors := orjson.loads(payload))
        if sensors["supervisor_state"] != "running":
            self._outside.reset()
        values = self._outside.step(sensors["time"], sensors["values"])
        answer = {"run": "run", "tick": sensors["tick"], "values": values}
        self._due.append(orjson.dumps(answer))

    def _deliver(self):
        while self._due:
            if isinstance(message := self._due.pop(0), bytes):
                self.bench.inbox.receive("demands", message, False)
            else:
                self._hear(self._host.answer(message))

    def wait(self, seconds):
        bench = self.bench
        for _ in range(round(100 * seconds)):
            bench.advance()
            bench.send_sensors()
            self._deliver()
            bench.consult()
            self._deliver()
            assert not bench.waiting
            bench.close_tick()
            if (table := self._tank.tick(self.loop.signals["carriage_command"])) is not None:
                bench.receive(m.Steering(table))
        return bench.report().block

    def book(self, hold):
        self._count += 1
        order = ship_rows(self.rig).order(Row(thrust="ship", hold=hold), plant())
        self.bench.receive(m.Drive(self._count, order._replace(zero=HULL.zero)))

    def sail(self, hold):
        """Return the outcome, and the signals from the ship's first tick to its last."""
        self.book(hold)
        blocks = []
        while not (self.outcome and self.loop.carriage.state().still):
            blocks.append(self.wait(1))
        signals = join(blocks)
        (under_way,) = np.nonzero(signals["ship_time"])
        kept = slice(under_way[0] - 1, under_way[-1] + 1)
        return self.outcome, {name: values[kept] for name, values in signals.items()}

    @property
    def outcome(self):
        found = self.loop.carriage.state().outcome
        return found if found and found.number == self._count else None


def misses(signals, free, name):
    """The worst, as a share of the largest."""
    wanted = np.interp(signals["ship_time"], free["time"], free[name])
    return np.abs(signals[name] - wanted).max() / np.abs(wanted).max()


SLOW_FUEL = "actuators.fuel={min: -20, max: 20, lag: 1.5, rate_limit: 1.2}"
SEA = "{density: 1026, viscosity: 1.19e-6}"


@pytest.mark.parametrize(
    ("settings", "controller"),
    [
        (["governor.source=none", SLOW_FUEL], None),
        pytest.param(
            ["governor={setpoint: 7, kp: 0.3, ki: 0.2}"], None, marks=pytest.mark.thorough
        ),
        pytest.param(PYTHON, PI, marks=pytest.mark.thorough),
        pytest.param(["governor.source=mqtt"], PI, marks=pytest.mark.thorough),
        pytest.param(
            ["governor={setpoint: 7, kp: 0.3, ki: 0}", "actuators.fuel.kind=integrating"],
            None,
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_ship_goes_as_simulate_has_it_with_the_hulls_scaled_resistance(settings, controller):
    outcome, signals = Sailing(*STEADY, *settings, controller=controller).sail(12)
    alone = rig_with(*STEADY, *settings, ship_law(), f"loop.rate={100 / ROOT_OF_SCALE}")
    free = simulate(alone, 12 * ROOT_OF_SCALE, controller=controller and controller())
    assert misses(signals, free.signals, "speed") < 0.02
    assert misses(signals, free.signals, "shaft_speed") < 1e-6
    ship = outcome.result["ship"]
    assert ship["time"] == pytest.approx(12 * ROOT_OF_SCALE)
    assert ship["distance"] == pytest.approx(free.final["distance"], rel=0.02)
    assert ship["energy"] == pytest.approx(free.final["energy"], rel=0.02)
    assert outcome.result["final_speed"] * ROOT_OF_SCALE == pytest.approx(free.final["speed"], 0.02)
    assert ship["planned_energy"] is None


def test_crossing_takes_the_planners_energy_and_ends_at_rest_without_going_astern():
    sea = f"ship.water={SEA}", f"vessel.water={SEA}", "vessel.mass=23122", "vessel.added_mass=3083"
    sailing = Sailing(*sea, ship_law(density=1026, viscosity=1.19e-6))
    outcome, signals = sailing.sail(30)
    ship = outcome.result["ship"]
    assert ship["energy"] == pytest.approx(ship["planned_energy"], rel=0.03)
    assert (ship["time"], ship["distance"]) == pytest.approx((55, 100), rel=0.01)
    assert ship["final_speed"] < 0.03
    assert signals["carriage_command"].min() >= 0
    assert sailing._tank.body.position == pytest.approx(10, rel=0.01)


def test_start_of_a_crossing_is_flown_where_all_would_not_fit_and_is_not_held_against_the_plan():
    check_row(rig_with("carriage.travel=6"), Row(thrust="ship", hold=3))
    sailing = Sailing()
    ship = sailing.sail(3)[0].result["ship"]
    assert ship["distance"] == pytest.approx(9.67 + 2.26 * (3 * ROOT_OF_SCALE - 8.11), rel=0.05)
    assert ship["planned_energy"] is None
    remark = ship_rows(sailing.rig).remark_on(ship)
    assert "m of the route's 100" in remark
    assert "`hold` of 17.4 s" in remark


@pytest.mark.thorough
def test_blockage_makes_the_ship_faster_than_the_carriage_by_schusters_formula():
    tank = "tank={width: 1, depth: 0.8, blockage: schuster}", "model.section_area=0.03"
    outcome, signals = Sailing(*STEADY, *tank).sail(8)
    speed = outcome.result["final_speed"]
    rise = 0.0375 / (1 - 0.0375 - speed**2 / (9.81 * 0.8))
    assert signals["speed"][-1] == pytest.approx(ROOT_OF_SCALE * speed * (1 + rise), rel=0.01)


class Forgetful:
    """It has no `reset`, and goes by the clock."""

    def __init__(self):
        self.steps = 0

    def step(self, time, signals):
        assert time == signals["time"] == pytest.approx(self.steps * ROOT_OF_SCALE / 100)
        self.steps += 1
        return {"fuel": min(3 * time, 6)}


@pytest.mark.parametrize(
    ("settings", "controller"), [((), None), (PYTHON, Forgetful), (["governor.source=mqtt"], PI)]
)
def test_ship_is_held_between_rows_and_each_begins_afresh(settings, controller):
    sailing, runs = Sailing(*STEADY, *settings, controller=controller), []
    for _ in range(2):
        held = sailing.wait(0.5)
        for name in ("fuel_command", "shaft_speed", "speed", "energy", "ship_time"):
            assert not held[name].any()
        runs.append(sailing.sail(1)[1])
    assert sailing.loop.trips == []
    assert runs[0]["shaft_speed"][-1] > 4
    assert runs[1]["fuel_command"] == pytest.approx(runs[0]["fuel_command"], abs=1e-9)


def test_outside_controller_is_told_that_it_is_held_and_sees_no_jump_of_time_while_it_runs():
    sailing = Sailing(*STEADY, "governor.source=mqtt", controller=PI)
    sailing.sail(1)
    states = np.array([each["supervisor_state"] for each in sailing.sensors])
    time, tick = (np.array([each[key] for each in sailing.sensors]) for key in ("time", "tick"))
    (running,) = np.nonzero(states == "running")
    assert set(states) == {"arming", "held", "running"}
    assert time[running] - time[running - 1] == pytest.approx(ROOT_OF_SCALE / 100)
    for each in (99, -1):  # on the tank's clock, for an order's `seen`
        assert (states[each], time[each]) == ("held", tick[each] / 100)


def test_order_may_bear_the_ships_time_from_sensors_and_still_expires():
    sailing = Sailing(*STEADY, "governor.source=mqtt", controller=PI)
    loop = sailing.loop
    inbox = Inbox(loop, 1.0, lambda: loop.time, sailing.now, print, print, print)
    inbox.in_charge = True

    def takes(seen):
        wanted = loop.governor.setpoint + 0.1
        order = {"action": "set", "run": "run", "seen": seen}
        inbox.receive(
            "operator", orjson.dumps(order | {"values": {"governor.setpoint": wanted}}), False
        )
        sailing.wait(0.01)
        return loop.governor.setpoint == wanted

    sailing.wait(2)
    sailing.book(9)
    sailing.wait(4)
    assert sailing.sensors[-1]["time"] > loop.time + 5
    assert takes(sailing.sensors[-1]["time"])
    assert takes(sailing.sensors[-190]["time"])
    assert takes(loop.time - 1.9)
    assert not takes(sailing.sensors[-210]["time"])
    assert not takes(sailing.sensors[-1]["time"] - 0.01)  # never sent
    assert not takes(sailing.sensors[-1]["time"] + ROOT_OF_SCALE)
    assert not takes(1e308)


@pytest.mark.parametrize("seconds", [0, 1])
@pytest.mark.parametrize("message", [m.Halt("why"), m.Trip("why")])
def test_row_that_is_cut_short_has_an_outcome_and_leaves_the_ship_held(message, seconds):
    sailing = Sailing(*STEADY, *PYTHON, controller=PI)
    sailing.book(9)
    if seconds:
        sailing.wait(seconds)
    sailing.bench.receive(message)
    sailing.wait(2)
    assert sailing.outcome.cut_short == "why"
    sailing.bench.supervisor.handle(Event.RESET)
    sailing.bench.supervisor.handle(Event.ARM)
    after = sailing.wait(1)
    assert sailing.bench.supervisor.state == "running"
    assert not after["fuel_command"].any()
    assert not after["carriage_command"].any()


def test_real_engine_keeps_the_tanks_time_with_a_warning():
    rig = rig_with("actuators.fuel.source=mqtt")
    assert (rig.pace_of("fuel"), rig_with().pace_of("fuel")) == (1, ROOT_OF_SCALE)
    (warning,) = Sailing("actuators.fuel.source=mqtt").bench.report().warnings
    assert "actuator `fuel` cannot be sped up" in warning
    assert "3.16 times" in warning


def test_gains_that_only_the_ships_longer_tick_makes_unstable_draw_a_warning():
    assert Sailing(*STEADY, "governor.kp=18").bench.report().warnings[0].count("unstable")
    assert simulate(rig_with(*STEADY, "governor.kp=18"), 0.1).warnings == []
    sharp = "governor.derivative_filter=1000"
    assert not tune(rig_with(sharp), "ziegler-nichols").stable
    assert tune(rig_with(sharp, "actuators.carriage=null"), "ziegler-nichols").stable


def test_actuator_that_follows_the_tank_is_not_held():
    lamp = "actuators.lamp={signal: carriage_command}", "actuators.dial={signal: shaft_speed}"
    assert rig_with(*lamp).ship_actuators == ["fuel", "dial"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["vessel=null", "route=null"], "needs a `vessel` with a `propeller`"),
        (["vessel.propeller=null", "route=null"], "needs a `vessel` with a `propeller`"),
        (["model.scale=null"], "needs model.scale"),
        (["environment.current.speed=1"], "cannot use `environment.current`"),
        (["vessel.speed=1"], "cannot use `vessel.speed`"),
        (["vessel.measured.speed=carriage"], "cannot use `vessel.measured.speed`"),
        (["tow_rope.actuator=fan"], "cannot use `tow_rope`"),
        (["vessel.hull={length: 10, breadth: 4, draught: 1}", "vessel.freedoms=3"], "freedoms"),
        (["ship.water.density=1026"], "Give both the same"),
        (["model.scale=12"], "`vessel.length` is 10.47 m, and the model at 1:12 stands for 12.56"),
        (["vessel.mass=30000"], "`vessel.mass` is 30000 kg"),
        (["vessel.speed=1", "tow_rope.actuator=fan"], "`vessel.speed`.*; nor `tow_rope`"),
        (["carriage.travel=10"], "Shorten `route.distance`"),
        (["carriage.max_speed=0.7", "carriage.return_speed=0.5"], "would reach 0.715 m/s,"),
        (["carriage.max_acceleration=0.25"], "would reach 0.3 m/s²"),
        ([*STEADY, "carriage.travel=10"], "Shorten its `hold`"),
    ],
)
def test_row_is_refused_with_the_key_at_fault(settings, words):
    with pytest.raises(InputError, match=words):
        check_row(rig_with(*settings), Row(thrust="ship", hold=20))


def test_measured_mass_that_is_not_the_vessels_draws_a_warning():
    rows = ship_rows(rig_with())
    assert rows.mass_warning(replace(plant(), mass=26.0)) is None
    assert "a ship of 28020 kg" in rows.mass_warning(replace(plant(), mass=28.0))
