"""What users stored with any release must still open. Each folder is one format version."""

from pathlib import Path

import pytest
from support import read_csv, result, towtank

from towtank import load_rig
from towtank.config.carriage import Row
from towtank.daq.programme import read_programme
from towtank.daq.recording.format import ESTIMATE, FORMAT_VERSION
from towtank.daq.recording.reader import Recording
from towtank.loop.carriage.free.plant import Plant
from towtank.service.programme.agenda import prepare

VERSIONS = [Path(__file__).parent / str(number) for number in range(1, FORMAT_VERSION + 1)]


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_recording_gives_the_mass_of_the_tow_that_it_holds(folder):
    recording, tow = folder / "recording.mcap", load_rig(folder / "rig.yaml").simulation
    for command in (["fit"], ["replay", "--pace", "max"]):
        added = result(*command, recording)["estimate"]["added_mass"]["value"]
        assert added == pytest.approx(tow.total_mass - 22.5, abs=0.15)
    towtank("export", recording, "samples.csv")
    towtank("export", recording, "loop.csv", "--loop")
    assert len(read_csv("samples.csv")["force"]) == pytest.approx(20 * tow.duration, abs=2)
    assert len(read_csv("loop.csv")["thrust"]) == pytest.approx(5 * tow.duration, abs=2)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_scenario_and_its_rig_still_pass(folder):
    assert result("test", folder / "scenario.yaml")["passed"]


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_recording_that_follows_another_replays_by_itself(folder):
    """It was begun half a second before its tow, so the zero must come from the file before."""
    path = folder / "following.mcap"
    live = [tow for _, tow in Recording(path).messages(ESTIMATE)][-1]
    replayed = result("replay", path, "--pace", "max")
    assert replayed["instruments"]["dynamometer"]["corrupt"] == 0
    for (tow,) in (replayed["tows"], result("fit", path)["runs"][0]["tows"]):
        assert tow["number"] == live["number"] == 2
        assert tow["zero_windows"][0][0] < Recording(path).state()["time"] - 2
        assert tow["steady"][0]["force"] == pytest.approx(live["steady"][0]["force"], rel=0.01)


def test_programme_opens_whole():
    assert [row for _, row in read_programme(Path(__file__).parent / "programme-1.csv")] == [
        Row(speed=0.5),
        Row(speed=0.88, acceleration=0.134, hold=10, label="design speed, again"),
        Row(speed=-0.4, hold=8, label="astern"),
        Row(thrust=2.5, hold=20, label="free"),
        Row(thrust="ship", acceleration=0.2, hold=30, label="crossing"),
    ]


def test_day_goes_on_from_its_stored_progress_and_position():
    def read(path):
        return (Path(__file__).parent / f"{path.suffixes[0][1:]}-1.json").read_bytes()

    settings = ["actuators.carriage.source=mqtt", "instruments.carriage.channels=[speed]"]
    rows = [Row(speed=speed, hold=8) for speed in (0.5, 0.7, 0.88)]
    rows += [Row(thrust="ship", hold=20, label="crossing"), Row(thrust=2, hold=5)]
    rig, places = load_rig("ferry-tank", settings), [("", row) for row in rows]
    day = prepare(rig, places, "day", Path(), read=read, exists=lambda path: True)
    assert [each.status for each in day.entries] == ["done"] * 4 + ["pending"]
    assert day.entries[2].result["force"] == pytest.approx(3.462, abs=1e-3)
    assert day.entries[3].result["ship"]["energy"] == pytest.approx(179280, abs=1)
    assert Plant.from_json(day.measured).mass == pytest.approx(25.48, abs=0.01)
    assert day.place == (3.25, 3.44)
