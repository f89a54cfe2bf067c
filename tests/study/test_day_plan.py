import csv
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support.saved_tow import answer

import towtank
from towtank.config.carriage import Row
from towtank.config.tank import SimulatedTow
from towtank.daq.programme import read_programme
from towtank.daq.programme.text import write
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.moves import tow_for
from towtank.sim.devices.tank import noise_density, simulate_repeats
from towtank.study.campaign import campaign
from towtank.study.day_plan import plan_day
from towtank.study.planning import TankLimits

LAW = 4.81, -0.28
CARRIAGE = "carriage={travel: 12, max_speed: 3, max_acceleration: 0.5, settle: 100}"


def test_rows_fit_a_carriage_that_is_described_later_and_a_steady_drift_cancels():
    draw, bare = random.Random(3), towtank.load_rig(None)
    for _ in range(25):
        length, speed, most = draw.uniform(3, 150), draw.uniform(0.2, 6), draw.uniform(0.1, 2)
        tows, asked = draw.randint(1, 24), TankLimits(length, speed, most, draw.uniform(15, 99), 5)
        rows = plan_day(bare, asked, tows, 1.0, LAW).rows
        stated = f"carriage={{travel: {length}, max_speed: {speed}, max_acceleration: {2 * most}}}"
        limits = Limits.of(towtank.load_rig(None, [stated]))
        assert len({row.label for row in rows}) == tows
        for row in rows:
            assert tow_for(row, limits).duration(limits) <= asked.time
            assert row.acceleration <= most
            places = [k for k, other in enumerate(rows) if other.speed == row.speed]
            assert np.mean(places) == (tows - 1) / 2


def test_plan_writes_the_day_that_it_reports_within_the_rigs_carriage():
    found = answer("plan", "ferry-model", "--set", CARRIAGE, "--out", "day.csv")
    rows = [row for _, row in read_programme(Path("day.csv"))]
    assert rows == [Row(**row) for row in found["programme"]["rows"]]
    assert list(Counter(row.speed for row in rows).values()) == [2] * 5
    limits = Limits.of(towtank.load_rig("ferry-model", [CARRIAGE]))
    assert tow_for(rows[0], limits).room(limits) == pytest.approx(limits.usable, rel=0.02)
    assert f"goes up to {rows[0].speed:g} m/s" in found["warnings"][0]
    assert 10 * 100 < found["programme"]["duration"] < 10 * 160
    assert answer("plan", "ferry-model", "--set", CARRIAGE)["profile"] == found["profile"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--out", "day.csv"], "Give --length"),
        (["--length", 9, "--tows", 4], "together with --out"),
        (["--length", 9, "--out", "mine.csv"], "it exists"),
        (["--length", 9, "--out", "day.xlsx"], "End its name in .csv"),
        (["--length", 0.5, "--out", "day.csv"], "to tell a tow from a rest"),
        (["--length", 9, "--max-time", 3, "--out", "day.csv"], "No tow with a plateau"),
        (["--set", CARRIAGE, "--length", 13, "--out", "day.csv"], "above `carriage.travel`, 12"),
    ],
)
def test_a_day_that_cannot_be_run_is_not_written(options, said):
    Path("mine.csv").write_text("mine")
    assert said in answer("plan", "ferry-model", *options, status=2)["error"]
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"mine.csv": "mine"}


def test_the_noisier_the_rig_the_faster_its_slowest_row():
    bare, asked = towtank.load_rig(None), TankLimits(25, 1.0, 0.3, 120, 5)
    days = [plan_day(bare, asked, 10, noise, LAW) for noise in (1e-4, 1e-2, 1.0)]
    assert [min(row.speed for row in day.rows) for day in days] == [0.3, 0.5, 0.6]
    assert ["slow rows fail" in "".join(day.warnings) for day in days] == [False, False, True]


def test_a_written_label_is_no_formula():
    write(Path("day.csv"), [Row(speed=-0.5, label="=1+1")], overwrite=False)
    rows = list(csv.reader(Path("day.csv").read_text().splitlines()))
    assert rows == [["speed", "label"], ["-0.5", "'=1+1"]]


@pytest.mark.exhaustive
@pytest.mark.parametrize("tows", [4, 10])
def test_simulated_days_scatter_as_foretold(tows):
    asked, days = TankLimits(25, 0.88, 0.3, 120, 5), 100
    day = plan_day(towtank.load_rig(None), asked, tows, noise_density(SimulatedTow()), LAW)
    repeats = [
        simulate_repeats(
            SimulatedTow(speed=row.speed, acceleration=row.acceleration, plateau=row.hold, jerk=0),
            range(5000 + k * days, 5000 + (k + 1) * days),
            100,
        )
        for k, row in enumerate(day.rows)
    ]
    found = [campaign(towtank.fit(*runs), None) for runs in zip(*repeats, strict=True)]
    laws = np.array([(*each.curve.terms, each.total_mass.value) for each in found])
    errors = np.sqrt(np.mean((laws - (4.81, -0.28, 25.5)) ** 2, axis=0))
    assert errors == pytest.approx(day.errors, rel=0.25)
