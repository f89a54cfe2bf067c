"""Against NTNU's towing runs, and their authors' means."""

from dataclasses import replace

import pytest

import towtank

# The ramp's end, the top speed, the mean force 2-12 s later, and the authors' mean.
RUNS = {
    "022": (25.9, 0.434, 1.052, 1.062),
    "027": (27.4, 0.651, 2.295, 3.274),
    "031": (20.6, 0.596, 1.869, 1.883),
}


def drillship(data, number):
    return towtank.read_run(data / "tank" / "drillship" / f"run{number}.csv")


@pytest.mark.parametrize("number", RUNS)
def test_ramp_alone_gives_the_plateau_resistance_and_the_mass(data, number):
    end, speed, force, _ = RUNS[number]
    run = drillship(data, number)
    kept = run.time <= end + 0.3
    found = towtank.fit(
        replace(run, time=run.time[kept], force=run.force[kept], speed=run.speed[kept])
    )
    resistance = found.estimate.resistance(speed)
    assert resistance.value == pytest.approx(force, rel=0.12)
    assert resistance.low < force < resistance.high
    assert found.estimate.total_mass.value == pytest.approx(111.5, rel=0.03)


@pytest.mark.parametrize("number", RUNS)
def test_steady_part_matches_the_authors_mean(data, number):
    (steady,) = towtank.fit(drillship(data, number)).steady
    assert steady.force == pytest.approx(RUNS[number][3], rel=0.03)
    assert steady.speed == pytest.approx(RUNS[number][1], abs=0.002)


@pytest.mark.parametrize("number", ["016", "027"])
def test_thrusters_and_moonpool_resonance_draw_warnings(data, number):
    text = " ".join(towtank.fit(drillship(data, number)).warnings)
    assert "not steady" in text
    assert "disagrees with the ramp" in text


def test_clean_run_warns_only_of_the_design_mass(data):
    run = drillship(data, "031")
    assert towtank.fit(run).warnings == []
    (warning,) = towtank.fit(run, mass=127.9).warnings
    assert "added mass is negative" in warning


def test_alesund_log_reads_as_saved(data):
    found = towtank.fit(towtank.read_run(data / "tank" / "alesund" / "slepelog.csv"))
    assert found.steady[0].force == pytest.approx(1.536, rel=0.05)
    assert found.estimate.total_mass.value == pytest.approx(9.7, rel=0.05)
    assert found.samples == 2081
    assert "clock steps back or repeats in 589 of 2670 rows" in found.warnings[0]


@pytest.mark.parametrize(
    ("name", "speed", "force"), [("pos", 0.302, -0.2807), ("neg", -0.308, 0.3508)]
)
def test_tug_gives_its_steady_mean_and_no_mass(data, name, speed, force):
    run = towtank.read_run(data / "tank" / "tug" / f"cse1_{name}_030.asc", force="Fx8111 - Fx8113")
    found = towtank.fit(run)
    assert found.estimate is None
    assert (found.steady[0].speed, found.steady[0].force) == pytest.approx((speed, force), rel=0.01)
