from pathlib import Path

import numpy as np
import pytest
from support import write_run
from support.saved_tow import answer

from towtank import load_rig
from towtank.config.carriage import Row
from towtank.config.tank import SimulatedTow
from towtank.report import day
from towtank.sim.devices.tank import simulate_tow

OUT = Path("report.html")


def towed(*speeds):
    """Each tow is followed by its return, and the drag astern is half as much again."""
    done = []
    for k, speed in enumerate(speeds):
        tow = SimulatedTow(
            speed=speed, seed=k, force_noise=0.5, plateau=6, return_speed=0.7, astern_drag=1.5
        )
        done.append((Row(speed=speed), write_run(f"tow{k}.csv", simulate_tow(tow, 25))))
    return done


def force_by(campaign, speed):
    return np.polyval([campaign["law"]["b"]["value"], campaign["law"]["c"]["value"], 0], speed)


@pytest.mark.parametrize("speeds", [(0.8,), (0.8, 0.8), (-0.8,)])
def test_a_short_day_on_a_bare_rig_gives_the_true_force_and_a_report(speeds):
    free = Row(thrust=2, hold=9), Path("free.mcap")
    closing = day.close_day(load_rig(None), [free, *towed(*speeds)], OUT)
    truth = (4.81 * 0.64 - 0.28 * 0.8) * (1.5 if speeds[0] < 0 else 1)
    assert force_by(closing.campaign, 0.8) == pytest.approx(truth, rel=0.03)
    assert (closing.report, closing.warnings) == (OUT, [])
    assert "tow0.csv" in OUT.read_text("utf-8")


def test_the_two_ways_are_kept_apart_with_their_returns():
    closing = day.close_day(load_rig("ferry-model"), towed(0.8, -0.6), OUT)
    alone = answer("campaign", "tow0.csv", "--rig", "ferry-model")
    assert closing.campaign.keys() == alone.keys()
    assert force_by(closing.campaign, 0.8) == pytest.approx(force_by(alone, 0.8))
    assert closing.warnings[0].endswith("not in the law. Their report: report-astern.html")
    other = Path("report-astern.html").read_text("utf-8")
    assert "tow1.csv" in other
    assert "tow0.csv" not in other


def test_no_file_is_replaced_and_a_current_report_is_not_written_twice():
    rig, done = load_rig(None), towed(0.8, 0.6)
    OUT.write_text("mine")
    reports = [day.close_day(rig, rows, OUT).report.name for rows in (done[:1], done[:1], done)]
    assert reports == ["report-2.html", "report-2.html", "report-3.html"]
    assert OUT.read_text() == "mine"


def test_failures_become_warnings(monkeypatch):
    monkeypatch.setattr(day, "write_report", lambda *_: 1 / 0)
    closing = day.close_day(
        load_rig(None), [*towed(0.8) * 2, (Row(speed=1), Path("gone.mcap"))], OUT
    )
    assert [point["run"] for point in closing.campaign["steady"]] == ["tow0.csv at 5 s"]
    assert not closing.campaign["outliers"]
    assert closing.report is None
    assert "gone.mcap: cannot be read" in closing.warnings[0]
    assert "The day has no report" in closing.warnings[1]
