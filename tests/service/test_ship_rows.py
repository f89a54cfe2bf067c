"""`ship` rows through the whole service, and the tutorial that shows them."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, read_csv, result, sets, started, towtank
from support.brokers import Mosquitto

from towtank import load_rig
from towtank.config.carriage import Row
from towtank.service.programme import saved
from towtank.service.programme.agenda import prepare

SHORT = sets(carriage__programme="[{speed: 0.8, hold: 8}, {thrust: ship, hold: 10}]", route="null")


def blocks(language):
    text = (ROOT / "docs" / "tutorial-tank.md").read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def work_on_the_hull(signals):
    """J at full scale, from the carriage's true speed and the simulated hull's law."""
    speed = np.maximum(signals["carriage"], 1e-3)
    model, ship = speed * 1.047 / 1.028e-6, 10**1.5 * speed * 1.047 / 1.139e-6
    excess = 1.364 * 0.075 * ((np.log10(model) - 2) ** -2 - (np.log10(ship) - 2) ** -2)
    drag = (4.81 - 0.5 * 998.4 * 0.5053 * excess) * speed**2 - 0.28 * speed
    work = np.cumsum(drag * speed) * 0.01 + 25.5 * speed**2 / 2
    return work.max() * 1e4 * 999.1 / 998.4


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 9))
def test_ferrys_crossing_takes_the_planned_energy(seed):
    planned = result("route", "ferry")["best"]["hull_energy"]
    rows = result("run", "ferry-tank", "--pace", "max", *sets(simulation__seed=seed))["programme"]
    assert [(row["status"], row["attempts"]) for row in rows] == [("done", 1)] * 4
    ship = rows[-1]["result"]["ship"]
    assert ship["planned_energy"] == planned
    assert ship["energy"] == pytest.approx(planned, rel=0.03)
    assert (ship["time"], ship["distance"]) == pytest.approx((55, 100), rel=0.01)
    towtank("export", rows[-1]["recording"], "loop.csv", "--loop")
    signals = read_csv("loop.csv")
    assert signals["energy"].max() == pytest.approx(ship["energy"], rel=1e-3)
    assert work_on_the_hull(signals) == pytest.approx(planned, rel=0.03)


@pytest.mark.exhaustive
def test_ship_that_is_braked_before_it_arrives_draws_a_warning():
    rows = sets(carriage__programme="[{speed: 0.8, hold: 8}, {thrust: ship, hold: 4}]")
    day = result("run", "ferry-tank", "--pace", "max", *rows)
    assert day["programme"][1]["result"]["ship"]["planned_energy"] is None
    assert any(text.startswith("Row 2: the ship went") for text in day["warnings"])


@pytest.mark.exhaustive
def test_tutorial_runs_and_says_what_happens():
    Path("day.csv").write_text(blocks("csv")[0])
    Path("governor.py").write_text(blocks("python")[0])
    lines = "".join(blocks("sh")).splitlines()
    _, route, *days = (towtank(*shlex.split(line)[1:]).stdout for line in lines)
    assert re.search(r"energy at the hull \[kJ\] +179.7", route)
    plain, humped, own = (re.search(r"the ship in row.*\n(.*)", day)[1].split() for day in days)
    assert float(plain[5]) == pytest.approx(179.7, rel=0.03)
    assert float(humped[5]) == pytest.approx(230, rel=0.02)
    assert float(own[1]) == pytest.approx(15 * 10**0.5, abs=0.05)


@pytest.mark.exhaustive
def test_outside_controller_gives_what_the_same_class_gives_in_python(tmp_path):
    file = ROOT / "examples" / "outside_controller.py"
    run = "run", "ferry-tank", "--pace", "max", *SHORT, *sets(governor__setpoint=7)
    inside = result(*run, *sets(governor__source="python", governor__file=file))
    with (
        Mosquitto(tmp_path) as broker,
        started("ferry-tank", "127.0.0.1", broker.port, command=[sys.executable, file]),
    ):
        outside = result(*run, *sets(governor__source="mqtt"), "--broker", broker.url)
    ships = [each["programme"][1]["result"]["ship"] for each in (inside, outside)]
    assert ships[0]["top_speed"] > 1.5
    for key in ("distance", "final_speed", "energy"):
        assert ships[1][key] == pytest.approx(ships[0][key], rel=0.01)


def test_ship_row_that_is_done_is_not_passed_off_as_another_controllers():
    def day(*settings):
        rig = load_rig("ferry-tank", ["governor.source=python", "governor.file=g.py", *settings])
        rows = [("", Row(speed=0.8)), ("", Row(thrust="ship", hold=20))]
        return prepare(rig, rows, "day", Path(), exists=lambda path: True)

    Path("g.py").write_text("# the first")
    first = day()
    for entry in first.entries:
        entry.status, entry.recording = "done", "a.mcap"
    model = saved.model_of(load_rig("ferry-tank"))
    progress = saved.Progress(rows=first.entries, model=model, ship=first.ship)
    first.progress.write_text(progress.model_dump_json())
    assert day("carriage.settle=20").warnings == []
    assert "figures are the old ones" in day("route.time=60").warnings[0]
    Path("g.py").write_text("# the second")
    assert "figures are the old ones" in day().warnings[0]
    assert day().ship == first.ship


@pytest.mark.thorough
def test_driven_carriage_is_exported_in_metres_a_second():
    towtank("run", "ferry-tank", "--pace", "max", "--duration", 1, "--out", "a.mcap", status=1)
    towtank("export", "a.mcap", "loop.csv", "--loop")
    assert "carriage [m/s],carriage_command [m/s]" in Path("loop.csv").read_text("utf-8")


@pytest.mark.thorough
def test_scenario_sails_the_ship_of_a_rig_that_drives_its_carriage():
    checks = "[{kind: no-trip}]"
    Path("go.yaml").write_text(f"rig: ferry-tank\nduration: 3\nchecks: {checks}\n")
    (case,) = result("test", "go.yaml")["scenarios"]
    towtank("export", case["recording"], "loop.csv", "--loop")
    sailed = result("simulate", "ferry-tank", "--duration", 3)["final"]["speed"]
    assert read_csv("loop.csv")["speed"][-1] == pytest.approx(sailed, rel=1e-4)
