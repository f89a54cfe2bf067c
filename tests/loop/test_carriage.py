"""The carriage's profiles and the room that they need, against closed forms."""

import random

import numpy as np
import pytest

from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.config.loader import load_rig
from towtank.config.rig import Rig
from towtank.control.states import Event, State
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.moves import Park, Tow, tow_for
from towtank.loop.carriage.profile import Profile
from towtank.loop.closed_loop import ClosedLoop
from towtank.loop.offline import LocalBench

TANK = {"travel": 25, "max_speed": 1.5, "max_acceleration": 0.5}


def rig_of(rate=50, lag=0.1, **carriage):
    content = {"carriage": TANK | carriage, "actuators": {"carriage": {"lag": lag}}}
    return Rig.model_validate(content | {"loop": {"rate": rate}})


class Tank:
    def __init__(self, rig):
        self.loop = ClosedLoop(rig)
        self._bench, self.commands, self.speeds = LocalBench(self.loop), [], []
        self.loop.supervisor.handle(Event.ARM)
        self.wait(1)

    @property
    def position(self):
        return sum(self.speeds) * self.loop.step

    def wait(self, seconds):
        for _ in range(round(seconds / self.loop.step)):
            self._bench.exchange()
            self.loop.advance()
            self.commands.append(self.loop.signals["carriage_command"])
            self.speeds.append(self.loop.signals["carriage"])

    def make(self, move):
        number = len(self.commands)
        self.loop.carriage.start(number, move)
        state = self.loop.carriage.state()
        while not (state.outcome and state.outcome.number == number and state.still):
            self.wait(0.2)
            state = self.loop.carriage.state()
        return state.outcome

    def peaks(self):
        step = self.loop.step
        return [np.abs(np.diff(self.commands, k)).max() / step**k for k in range(3)]


@pytest.mark.parametrize("seed", range(20))
def test_profile_takes_the_time_of_an_s_curve_and_does_not_overshoot(seed):
    draw = random.Random(seed)
    step, speed = draw.choice((0.1, 0.01, 0.002)), draw.uniform(0.02, 3)
    most, jerk = draw.uniform(0.1, 2), draw.uniform(0.2, 5)
    profile, speeds = Profile(step), [0.0, 0.0]
    while not profile.toward(speed, most, jerk):
        speeds.append(profile.speed)
    least = speed / most + most / jerk if speed > most**2 / jerk else 2 * (speed / jerk) ** 0.5
    assert (len(speeds) - 2) * step == pytest.approx(least, abs=2.01 * step)
    assert max(speeds) == speeds[-1] == speed
    assert np.diff(speeds).max() <= most * step * (1 + 1e-9)
    assert np.abs(np.diff(speeds, 2)).max() <= jerk * step**2 * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_longest_row_that_is_accepted_runs_whole_and_comes_home(seed):
    draw = random.Random(seed)
    most, top = draw.uniform(0.3, 1.5), draw.uniform(0.6, 1.5)
    rig = rig_of(20, draw.uniform(0, 0.3), travel=14, max_speed=top, max_acceleration=most)
    limits, tank = Limits.of(rig), Tank(rig)
    row = Row(speed=top, acceleration=most * draw.choice((0.7, 1)), hold=100)
    with pytest.raises(InputError, match="would fit") as refusal:
        tow_for(row, limits)
    hold = float(str(refusal.value).partition("`hold` of ")[2].split()[0])
    tow = tow_for(row.model_copy(update={"hold": hold}), limits)
    for _ in range(2):
        start = tank.position
        assert tank.make(tow)[1:3] == (None, False)
        assert tank.position - start == pytest.approx(tow.length(limits), abs=0.15 * top)
        assert 11.5 < tank.position < 14
        assert tank.make(Park()).cut_short is None
        assert 0 < tank.position <= 2 * limits.margin
    assert (np.array(tank.peaks()) <= np.array((top, most, 2 * most)) * (1 + 1e-6)).all()


@pytest.mark.parametrize("acceleration", [0.03, 0.5])
def test_guard_leaves_room_for_an_expiry_at_every_tick(acceleration):
    tank = Tank(rig_of())
    assert tank.make(Tow(1.5, acceleration, 100)).guarded
    speeds = np.array(tank.speeds)
    ends = np.cumsum(speeds) / 50 + 0.25 * speeds + speeds**2 / (2 * 0.5)
    assert 23 < ends.max() < 25
    assert tank.peaks()[2] <= 1 + 1e-6


@pytest.mark.parametrize("event", [Event.STOP, Event.DISARM])
def test_stop_brakes_it_at_its_limit_and_the_move_does_not_go_on(event):
    tank = Tank(rig_of())
    tank.loop.carriage.start(1, Tow(1.0, 0.25, 10))
    tank.wait(6)
    tank.loop.supervisor.handle(event, "told to")
    tank.wait(0.5)
    tank.loop.supervisor.handle(Event.RESET)
    tank.loop.supervisor.handle(Event.ARM)
    tank.wait(1.5)
    assert tank.loop.supervisor.state is not State.RUNNING
    assert tank.commands[-100:] == pytest.approx(np.linspace(0.99, 0, 100), abs=1e-9)
    tank.loop.supervisor.handle(Event.ARM)
    tank.wait(4)
    assert not any(tank.commands[-190:])
    assert tank.loop.carriage.state().outcome.cut_short == "told to"


def test_open_values_are_chosen_to_fit():
    long, short = (tow_for(Row(speed=1), Limits.of(rig_of(travel=m))) for m in (25, 8))
    assert long == (1, 0.2, 10)
    assert 0.2 < short.acceleration <= 0.5
    assert 4 <= short.hold < 5


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("actuators.carriage.safe=0.1", "actuators.carriage.safe"),
        ("actuators.carriage.rate_limit=0.1", "actuators.carriage.rate_limit"),
        ("actuators.carriage.kind=integrating", "actuators.carriage.kind"),
        ("carriage.return_speed=2", "above `max_speed`"),
        ("governor.actuator=carriage", "only a programme"),
    ],
)
def test_rig_that_would_undermine_the_guard_is_refused(setting, cause, tmp_path):
    path = tmp_path / "tank.yaml"
    path.write_text(f"carriage: {TANK}\nactuators: {{carriage: {{source: mqtt}}}}")
    with pytest.raises(InputError, match=cause):
        load_rig(path, [setting])


def test_actuator_of_that_name_is_like_any_other_without_the_section():
    governor = {"source": "none", "actuator": "carriage", "setpoint": 0.4}
    tank = Tank(Rig.model_validate({"actuators": {"carriage": {"max": 1}}, "governor": governor}))
    assert tank.commands[-1] == 0.4
