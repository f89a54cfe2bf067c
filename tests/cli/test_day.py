"""What the terminal and the JSON say of a programme."""

import json
from pathlib import Path

import pytest
from support import result, towtank

from towtank.cli import day, live_table

RIG = """
extends: ferry-model
name: tank
actuators: {carriage: {source: simulated}}
carriage: {travel: 12, max_speed: 1, max_acceleration: 0.5, return_speed: 1, settle: 5}
simulation: {force_noise: 0.5}
instruments: {dynamometer: {rate: 100}}
loop: {rate: 20}
"""
RUN = ("run", "rig.yaml", "--programme", "day.csv", "--pace", "max", "--no-web")


def test_live_table_says_what_the_programme_does_and_how_long_it_has_left():
    health = dict.fromkeys(("reason", "latest", "estimate", "stage", "loop"))
    health |= {"time": 1.0, "state": "running", "signals": {}}
    programme = {"done": 3, "rows": 40, "time_left": 3890.0, "doing": "Towing row 4."}
    programme |= {"carriage": {"low": 2.0, "high": 2.5, "travel": 25.0}}
    assert live_table.rows(health | {"programme": programme})[1:] == [
        "programme    3 of 40 rows done, about 1 h 5 min left",
        "             Towing row 4.",
        "carriage     at 2.00 to 2.50 m of 25",
    ]
    by_hand = programme | {"time_left": None, "carriage": None}
    assert live_table.rows(health | {"programme": by_hand})[1] == "programme    3 of 40 rows done"


def test_what_many_tows_warn_of_is_said_once_and_nothing_else_is_dropped():
    run = ["Row 2 failed 3 times.", "Row 3 failed 3 times.", "Tow 1 (a): c is -0.2. Mind it."]
    tows = ["a.mcap: c is -0.2. Mind it.", "b.mcap: c is -0.31. Mind it.", "b.mcap: It drifts."]
    assert day.warnings_in_brief({"warnings": run, "campaign": {"warnings": tows}}) == [
        f"{tows[0]} Other tows say the like.",
        tows[2],
        *run[:2],
    ]


@pytest.mark.exhaustive
def test_a_planned_day_ends_with_its_campaign_and_a_report_that_is_made_again_if_lost():
    Path("rig.yaml").write_text(RIG)
    towtank("plan", "rig.yaml", "--out", "day.csv", "--tows", 3, "--max-time", 14)
    early = json.loads(towtank(*RUN, "--duration", 40, "--json", status=1).stdout)
    assert early["programme"][0]["status"] == "done"
    assert early["campaign"] is early["report"] is None

    found = json.loads(towtank(*RUN, "--json").stdout)
    assert found["campaign"] == result("campaign", *(r["recording"] for r in found["programme"]))
    b, c = (found["campaign"]["law"][key]["value"] for key in "bc")
    assert b + c == pytest.approx(4.81 - 0.28, rel=0.02)

    report = Path(found["report"])
    report.unlink()
    for _ in range(2):
        printed = towtank(*RUN).stdout
        assert f"Report: {report}\n" in printed
        assert "did not move" not in printed
        assert "The day's law, for tows ahead" in printed
        assert list(report.parent.glob("*.html")) == [report]
