"""Glides by a rig's own law, and measured ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from towtank.arrays import Floats
from towtank.config.vessel import Resistance, Vessel
from towtank.daq.files.run import Columns, any_table, read_motion
from towtank.errors import InputError
from towtank.estimate.result import Interval
from towtank.hydro.glide import GlideEnd, glide, glide_to
from towtank.hydro.resistance import Law, resistance_law
from towtank.sim.ship_data import sized

_LONGEST = 1e7  # s


def _integrated(
    law: Law, mass: float, speed: float, time: float | None, end_speed: float | None
) -> GlideEnd:
    """For a law without a closed form."""

    def slowed(_: float, state: Floats) -> float:
        return float(state[0] - (end_speed or -1.0))

    slowed.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(
        lambda _, state: (-law(state[0]) / mass, state[0]),
        (0, _LONGEST if time is None else time),
        (speed, 0.0),
        events=slowed,
        rtol=1e-9,
        atol=1e-12,
    )
    if time is None and path.status != 1:
        raise InputError(f"A glide from {speed:g} m/s never reaches {end_speed:g} m/s.")
    return GlideEnd(float(path.t[-1]), *path.y[:, -1].tolist())


@dataclass(frozen=True)
class Coaster:
    """A hull's b, c and total mass, or a law of another form."""

    b: float
    c: float
    mass: float
    law: Law | None = None

    @classmethod
    def of(
        cls, vessel: Vessel | None, b: float | None, c: float | None, mass: float | None
    ) -> "Coaster":
        """What is given outright takes precedence over the vessel's own."""
        vessel = vessel and sized(vessel)
        mass = mass or (vessel.surge_mass if vessel else None)
        if not mass or (vessel is None and b is None and c is None):
            raise InputError("Give --b, --c and --mass, or a rig with a `vessel`.")
        own = vessel.resistance if vessel else Resistance()
        if vessel and b is None and c is None and (own.kind != "law" or own.d or own.c < 0):
            return cls(0.0, 0.0, mass, resistance_law(vessel))
        return cls(own.b if b is None else b, own.c if c is None else c, mass)

    def glide(self, speed: float, time: float | None, end_speed: float | None = None) -> GlideEnd:
        if self.law is not None:
            return _integrated(self.law, self.mass, speed, time, end_speed)
        if time is None:
            return glide_to(self.b, self.c, self.mass, speed, end_speed or 0.0)
        return glide(self.b, self.c, self.mass, speed, time)

    def speeds(self, speed: float, times: Floats) -> Floats:
        return np.array([self.glide(speed, time).speed for time in times.tolist()])

    def warnings(self) -> list[str]:
        if self.c >= 0:
            return []
        level = f"levels off at {-self.c / self.b:.3g} m/s" if self.b > 0 else "never slows"
        return [f"c is negative, so this glide {level}. A real one does not."]


@dataclass(frozen=True)
class MeasuredGlide:
    start: float
    """The file's time at which it begins."""
    time: Floats
    speed: Floats
    fitted: Floats
    first_speed: float
    b_over_mass: Interval
    c_over_mass: Interval
    warnings: list[str]

    def to_json(self, coaster: Coaster | None) -> dict[str, Any]:
        misses = coaster.speeds(self.first_speed, self.time) - self.speed if coaster else None
        measured = {
            "start": self.start,
            "speed": float(self.fitted[-1]),
            "distance": float(np.trapezoid(self.speed, self.time) + self.speed[0] * self.time[0]),
            "b_over_mass": vars(self.b_over_mass),
            "c_over_mass": vars(self.c_over_mass),
            "rms_miss": None if misses is None else float(np.sqrt(np.mean(misses**2))),
        }
        return {"measured": measured, "warnings": self.warnings}


def measured_glide(path: Path, columns: Columns, start: float | None) -> MeasuredGlide:
    """The glide runs from where the speed last leaves its top, until it is down to a tenth."""
    time, speed, warnings = read_motion(path, any_table(path), columns)
    speed = speed * np.sign(speed.mean())
    smooth = median_filter(speed, min(len(speed) // 20 * 2 + 1, 21), mode="nearest")
    noise = 1.5 * float(np.median(np.abs(speed - smooth)))
    first = np.flatnonzero(smooth >= smooth.max() * 0.99 - 2 * noise)[-1]
    if start is not None:
        first = np.searchsorted(time, start)
    slow = np.flatnonzero(smooth[first:] < 0.1 * smooth.max())
    part = slice(first, first + slow[0] if len(slow) else None)
    time, speed = time[part], speed[part]
    if len(time) < 8 or smooth[part][-1] > 0.9 * smooth[part][0]:
        raise InputError(f"{path}: it holds no glide: the speed does not fall from its top.")
    groups = np.array_split(np.arange(len(time)), min(len(time), 200))
    since = np.array([time[group].mean() for group in groups]) - time[0]
    means = np.array([np.median(speed[group]) for group in groups])

    def model(guess: Floats) -> Floats:
        return Coaster(guess[1], guess[2], 1.0).speeds(guess[0], since)

    guess = (means[0], (1 / means[-1] - 1 / means[0]) / since[-1], 0.0)
    found = least_squares(
        lambda x: model(x) - means, guess, bounds=((0, 0, -np.inf), np.inf), x_scale="jac"
    )
    # Neighbouring residuals are alike, so they count for fewer.
    left = found.fun
    alike = float(np.clip(left[1:] @ left[:-1] / max(left @ left, 1e-300), 0, 0.95))
    freedom = max(2.0, len(left) * (1 - alike) / (1 + alike) - 3)
    variances = np.diag(np.linalg.pinv(found.jac.T @ found.jac)) * (left @ left) / freedom
    b, c = (Interval.around(found.x[k], variances[k], freedom) for k in (1, 2))
    return MeasuredGlide(
        float(time[0]), since, means, model(found.x), float(found.x[0]), b, c, warnings
    )
