import control
import numpy as np
import pytest

from towtank.config.scenario import Check
from towtank.control.checks import judge, judge_all

TIME = np.linspace(0, 30, 30_001)
SYSTEM = control.tf([1], [1, 0.6, 1])
STEP = control.step_response(SYSTEM, TIME).outputs


@pytest.mark.parametrize("sign", [1, -1])
def test_overshoot_and_settling_match_python_control(sign):
    signals = {"time": TIME, "shaft_speed": 5 + 2 * sign * STEP, "aim": 0 * TIME + 5 + 2 * sign}
    info = control.step_info(SYSTEM, TIME, SettlingTimeThreshold=0.05)
    for kind, key in (("overshoot", "Overshoot"), ("settling", "SettlingTime")):
        verdict = judge(Check(kind=kind, max=20), signals, [], "aim")
        assert verdict.measured == pytest.approx(info[key], abs=0.01)
        assert verdict.passed == (info[key] < 20)


def test_unmet_checks_fail_and_an_unexpected_trip_fails_the_scenario():
    checks = [
        Check(kind="time-to-speed", target=2, max=99),
        Check(kind="bounds", signal="speed", max=1),
    ]
    verdicts = judge_all(checks, {"time": TIME, "speed": STEP}, [(3.0, "why")], "speed")
    assert [verdict.passed for verdict in verdicts] == [False] * 3
    assert not judge(Check(kind="trip", reason="other"), {}, [(3.0, "why")], "").passed
