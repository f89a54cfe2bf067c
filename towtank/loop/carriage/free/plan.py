"""Turns a `thrust` row into the order for a free run, or refuses it."""

from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.loop.carriage.free import margin
from towtank.loop.carriage.free.plant import Plant
from towtank.loop.carriage.free.run import Free
from towtank.loop.carriage.limits import Limits

NO_MASS = (
    "a free run needs the hull's mass, and no good tow ahead has measured it. Put a row with a "
    "`speed` before it."
)
_BRAKING_TIME = 5.0  # s, as for a tow
_DOUBT = 1.5  # by which a hump may put the resistance above the law's, within the speeds towed
_STEPS = 400


def free_for(row: Row, plant: Plant | None, limits: Limits) -> Free:
    """For a thrust in N. InputError says why it must not start."""
    assert isinstance(row.thrust, float)
    assert row.hold is not None
    if plant is None:
        raise InputError(NO_MASS)
    thrust, hold = row.thrust, row.hold
    if thrust / plant.mass > limits.acceleration:
        raise InputError(
            f"{thrust:g} N would start {plant.mass:.4g} kg at {thrust / plant.mass:.2g} m/s², and "
            f"`carriage.max_acceleration` is {limits.acceleration:g}. Lower its `thrust`."
        )
    _check_room(_forecast(plant, thrust, hold, hopeful=True), row, limits)
    _, speed, distance = _forecast(plant, thrust, hold, hopeful=False)[-1]
    speed = min(speed, limits.speed)
    braking = row.acceleration or braking_for(speed, distance, limits)
    return order_for(plant, thrust, hold, braking, speed)


def order_for(
    plant: Plant, thrust: float | None, hold: float, braking: float, speed: float
) -> Free:
    """With the filter for a run up to `speed`. InputError if the delay leaves too little margin."""
    lag = margin.filter_lag(plant, speed, plant.delay)
    if lag is not None:
        return Free(plant, thrust, hold, braking, speed, lag)
    if longest := margin.longest_delay(plant, speed):
        raise InputError(
            f"the delay from a command until its force is back is {plant.delay:.2f} s, which "
            f"leaves too little margin. With this hull at {speed:.2g} m/s it may be "
            f"{longest:.2f} s. Quicken the link or the instruments."
        )
    raise InputError(
        f"the hull may ring on the dynamometer at {plant.lowest_ringing:.2g} Hz, which leaves too "
        "little margin at any delay. Stiffen or damp the mounting, or lower the `thrust`."
    )


def _forecast(
    plant: Plant, thrust: float, hold: float, *, hopeful: bool
) -> list[tuple[float, float, float]]:
    """Time, speed and distance. A `hopeful` one has the most drag that the hull may well have."""
    step, speed, distance, found = hold / _STEPS, 0.0, 0.0, []
    for k in range(1, _STEPS + 1):
        more = _DOUBT * max(speed / plant.top_speed, 1.0) if hopeful else 1.0
        stiffness = 2 * more * plant.slope(speed) * step / 3
        speed += (thrust - more * plant.resistance(speed)) * step / (plant.mass + stiffness)
        distance += speed * step
        found.append((k * step, speed, distance))
    return found


def _check_room(forecast: list[tuple[float, float, float]], row: Row, limits: Limits) -> None:
    braking = row.acceleration or limits.acceleration
    for time, speed, distance in forecast:
        if speed > limits.speed:
            raise InputError(
                f"by the measured law it would pass `carriage.max_speed`, {limits.speed:g} m/s, "
                f"within {time:.1f} s. Lower its `thrust`."
            )
        if distance + limits.room_to_brake(speed, braking) > limits.usable:
            raise InputError(
                f"by the measured law it would use up `carriage.travel`, {limits.travel:g} m, "
                f"within {time:.1f} s. Shorten its `hold`."
            )


def braking_for(speed: float, distance: float, limits: Limits) -> float:
    """Gentle, if there is room to spare."""
    braking = min(speed / _BRAKING_TIME, limits.acceleration)
    while braking < limits.acceleration:
        if 1.2 * (distance + limits.room_to_brake(speed, braking)) <= limits.usable:
            return braking
        braking *= 1.2
    return limits.acceleration
