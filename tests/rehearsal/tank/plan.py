"""One seed draws a programme's day: the tank, the rows, the operator's orders and the faults."""

import math
import random

from rehearsal.tank.day import TankDay
from rehearsal.tank.hull import rig_section
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.config.rig import Rig
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.moves import tow_for

_PATIENCE = 200  # s for each row, once the faults are over


def _row(draw, limits, lag):
    speed = limits["max_speed"] * draw.choice((1, draw.uniform(0.5, 1)))
    most = min(limits["max_acceleration"], speed / 1.5)
    return {
        "speed": speed * draw.choice((1, 1, 1, 1, -1)),
        "acceleration": most * draw.choice((1, draw.uniform(0.7, 1))),
        "hold": draw.uniform(3, 3.5) + 7 * lag,
    }


def shortest_tank(rows, limits, actuator=(), loop_rate=10, position=False):
    """The least `travel` for which the service takes these rows."""
    content = {"actuators": {"carriage": {"source": "mqtt", **dict(actuator)}}}
    content["instruments"] = rig_section(20, position=position, apart=False)
    rig = Rig.model_validate(
        content | {"loop": {"rate": loop_rate}, "carriage": limits | {"travel": 1}}
    )
    low, high = 1.0, 200.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        carriage = rig.carriage.model_copy(update={"travel": middle})
        try:
            for row in rows:
                tow_for(Row(**row), Limits.of(rig.model_copy(update={"carriage": carriage})))
            high = middle
        except InputError:
            low = middle
    return high


def _day(draw, seed):
    top = draw.uniform(0.5, 2.0)
    most = top / draw.uniform(1.0, 2.0)
    limits = {"max_speed": top, "max_acceleration": most, "settle": draw.choice((0, 0, 0, 9))}
    limits |= {"return_speed": top, "max_jerk": draw.choice((None, None, 1.2 * most, 5 * most))}
    stated = draw.choice((0, 0, 0, draw.uniform(0.1, 0.3)))
    lag = stated + draw.uniform(0.02, 0.15)
    actuator = {"lag": stated, "ttl": draw.choice((0.3, 0.5, 1.0))}
    position, loop_rate = draw.random() < 0.5, draw.choice((8, 10, 10, 20))
    rows = [_row(draw, limits, lag) for _ in range(draw.choice((1, 1, 1, 2)))]
    if free := loop_rate == 20 and rows[0]["speed"] > 0 and draw.random() < 0.4:
        rows = [rows[0] | {"acceleration": rows[0]["speed"] / 4}]
    travel = shortest_tank(rows, limits, actuator, loop_rate, position)
    limits["travel"] = travel * draw.choice((1, 1, draw.uniform(1, 1.3)))
    carriage = {"limit": most * draw.choice((1, 1, 1.3, 3)), "gain": draw.uniform(0.99, 1.01)}
    carriage["lag"] = lag
    carriage["position"] = position * draw.choice((0.01, 0.01, draw.random())) * limits["travel"]
    firmware = draw.choice(({}, {}, {"latch": False}, {"bare": True}))
    firmware |= draw.choice(({"heartbeat": 0.1},) * 3 + ({"heartbeat": 0.07, "prompt": True},))
    firmware |= {"noise": draw.choice((0, 0.003)), "offset": draw.uniform(-0.003, 0.003)}
    hull = {"mass": draw.uniform(20, 60), "b": draw.uniform(8, 25), "offset": draw.uniform(-2, 2)}
    hull |= {"slosh": draw.choice((0, 0.01, 0.1)), "period": draw.uniform(1.2, 3)}
    slow = draw.random() < 0.85  # to keep most days cheap
    burst = draw.uniform(0.2, 0.3) if slow else 0.1
    if free:
        hull["b"] = hull["mass"] * draw.uniform(0.05, 0.15)
        thrust = hull["b"] * rows[0]["speed"] ** 2 * draw.uniform(0.5, 1)
        rows, burst = [rows[0], {"thrust": thrust, "hold": draw.uniform(5, 12)}], 0.05
    return TankDay(
        rows,
        seed,
        limits=limits,
        actuator=actuator,
        carriage=carriage,
        firmware=firmware,
        hull=hull | {"decay": draw.uniform(1, 3)},
        position=position,
        apart=draw.random() < 0.15,
        loop_rate=loop_rate,
        burst=burst,
        fit_time=draw.uniform(1.5, 2.5),
        arm=draw.random() < 0.9,
        supervisor={"timeout": 0.5 if slow else 0.25},
        acquisition={"auto_zero": draw.random() < 0.8},
    )


def _order(day, draw):
    row = draw.choice((None, draw.randint(1, len(day.rows))))
    orders = "pause", "resume", "skip", "repeat", "add", "stop", "disarm", "record", "zero", "label"
    match draw.choice(orders):
        case "skip" | "repeat" as action:
            day.order(action, row=row)
        case "add":
            day.order("add", **_row(draw, day.rig.carriage.model_dump(), day.carriage.lag))
        case "label":
            day.order("label", text="=bare hull", struck=draw.random() < 0.5)
        case action:
            day.order(action)


def _await_true_position(day):
    """A new run has nothing to hold the `position` channel against."""
    lies = day.witness.during(("freeze position", "shift position"), day.clock.now, math.inf)
    day.rest(max((end + 0.01 - day.clock.now for _, _, end in lies), default=0))


def _fault(day, draw):
    seconds = draw.choice((0.1, 0.22, 0.4, 1.0, 3.0, 7.0)) * draw.uniform(0.7, 1.3)
    kinds = ("stall", "service", "network", "drive") * 3 + ("disk", "sensor") * 2
    match draw.choice((*kinds, "kill", "unplug", "overload", "bug")):
        case "stall":
            jobs = "capture", "host", "readers", "disk", "broker", "tick", "analysis"
            day.stall(draw.choice(jobs), seconds)
        case "service":
            _await_true_position(day)
            if draw.random() < 0.3:
                day.end()
            else:
                day.kill_service(whole=draw.random() < 0.5)
            day.rest(draw.choice((0.5, 3)))
            day.start(arm=draw.random() < 0.7)
        case "network" if draw.random() < 0.6:
            day.lose_broker(seconds)
        case "network":
            day.delay_messages(draw.uniform(0.02, 0.6), seconds)
        case "drive":
            draw.choice((day.reboot_drive, day.jam, day.freeze_feedback))(seconds)
        case "disk":
            match draw.randrange(3):
                case 0:
                    day.delete_recording()
                case 1:
                    day.fail_sync(seconds)
                case 2:
                    day.fill_disk(draw.randrange(20_000), seconds)
        case "sensor" if "position" in day.rig.channels:
            if draw.random() < 0.5:
                day.freeze_position(seconds)
            else:
                day.shift_position(draw.choice((-1, 1)) * draw.uniform(2, 4), seconds)
        case "sensor":
            day.misread_speed(draw.choice((0, 0.5, 1.3)), seconds)
        case "kill":
            day.kill(draw.choice(("analysis", "tick")))
        case "unplug":
            day.unplug(draw.choice(list(day.instruments)), min(seconds, 3), draw.random() < 0.3)
        case "overload":
            day.overload()
        case "bug":
            day.poison_analysis(day.time, day.time + 0.5)


def _tend(day, seconds, until=lambda: False):
    """The operator looks every two seconds, and does what the page asks."""
    end = day.clock.now + seconds
    while day.clock.now < end and not (day.is_over or until()):
        look = min(end, day.clock.now + 2)
        day.clock.run(look, lambda: day.witness.check() or day.is_over or until())
        if day.is_over or day.clock.now < look or look == end:
            return
        if "tart the service again" in day.doing + day.last("health").get("reason", ""):
            _await_true_position(day)
            day.end()
            day.start()
        elif "`locate`" in day.doing:
            day.order("disarm")
            day.rest(0.2)
            day.order("locate", position=max(day.carriage.position, 0))
        elif day.doing == "Paused.":
            day.order("resume")
        elif day.last("health").get("state") in ("tripped", "idle"):
            day.rearm()


def _await_moment(day, draw):
    """Any, or one at which the carriage moves, or one at which it has the least room to stop."""
    carriage, early = day.carriage, draw.uniform(0.1, 0.7)

    def near_an_end():
        if not (day.witness.tows and day.doing.startswith("Towing")):
            return False
        _, number, began = day.witness.tows[-1]
        row = day.table[number - 1]
        braking = began + abs(row["speed"] or 0) / (row["acceleration"] or 1) + row["hold"] + 0.5
        return braking - early < day.clock.now < braking

    match draw.randrange(3):
        case 0:
            _tend(day, draw.uniform(0, 20) * draw.random())
        case 1:
            _tend(day, 20, lambda: abs(carriage.speed) > 0.02)
            _tend(day, draw.uniform(0, 5))
        case 2:
            _tend(day, 40, near_an_end)


def rehearse(seed):
    """Raise an error if the day breaks an invariant. Return it, with its `summary`."""
    draw = random.Random(f"tank {seed}")
    day = _day(draw, seed)
    day.network.repeats = draw.choice((0, 0.05))
    deeds = [_order] * draw.choice((0, 0, 1, 3)) + [_fault] * draw.choice((0, 1, 1, 1, 2, 3))
    for deed in draw.sample(deeds, len(deeds)):
        _await_moment(day, draw)
        if not day.is_over:
            deed(day, draw)
    _tend(day, _PATIENCE * len(day.session.programme.rows()))
    assert day.is_over, f"the day does not end: {day.doing}"
    day.end()
    return day
