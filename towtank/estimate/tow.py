"""One tow: its regression, its plateaus and its zero."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from towtank.estimate import warnings
from towtank.estimate.frames import FRAME
from towtank.estimate.plateau import Plateau, tapered_mean
from towtank.estimate.regression import LAW, Column, Regression, Solution
from towtank.estimate.result import Estimate, Steady, TowResult
from towtank.estimate.screen import Screened
from towtank.estimate.stages import Stage

REST_FRAMES = round(15 / FRAME)
"""How much of the rest before a tow, and of that after it, gives the zero."""
_LEAD_FRAMES = round(1.5 / FRAME)  # of rest that belong to the start
_SHORTEST_REST = round(0.5 / FRAME)
_MAX_PLATEAUS = 256
_KNOCKED, _DRIFTED = 3.0, 2.0  # standard errors


@dataclass(frozen=True)
class _Rest:
    time: float
    force: float
    duration: float

    @classmethod
    def of(cls, frames: list[Screened]) -> "_Rest":
        force = tapered_mean(np.array([now.frame.force for now in frames]), FRAME)
        return cls(frames[len(frames) // 2].frame.time, force, len(frames) * FRAME)


class Tow:
    def __init__(
        self, first: Screened, rest: list[Screened], auto_zero: bool, mass: float | None
    ) -> None:
        """`rest` is what came before `first`. Without `auto_zero`, the force is taken as it is."""
        rest = rest if auto_zero else rest[-_LEAD_FRAMES:]
        self.start = first.frame.time
        self._mass = mass
        self._before: _Rest | None = None
        self._after: list[Screened] = []
        if auto_zero and len(rest) >= _SHORTEST_REST:
            self._before = _Rest.of(rest[: max(len(rest) - _LEAD_FRAMES, len(rest) // 2)])
        self._unzeroed = auto_zero and self._before is None
        self._offset = self._before.force if self._before else 0.0
        lead = abs(first.level / first.slope) if first.slope else 0.0
        self._regression = Regression(self._offset, self.start - min(lead, 1.0) + FRAME)
        for k, now in enumerate(rest):
            self._regression.add(now, calm=k < len(rest) - _LEAD_FRAMES, moving=False)
        self._slowest = 0.0 if rest else math.inf
        self._fastest = 0.0
        self._stage = Stage.REST
        self._plateau = Plateau()
        self._steady: deque[Steady] = deque(maxlen=_MAX_PLATEAUS)
        self._ramp: Estimate | None = None
        self._ramp_end: float | None = None
        self._ramp_over = False

    def add(self, now: Screened, stage: Stage, calm: bool) -> None:
        if stage is not self._stage:
            self._leave_stage()
            self._stage = stage
        if stage is Stage.REST:
            if len(self._after) == (REST_FRAMES if self._before else _LEAD_FRAMES):
                return
            self._after.append(now)
        else:
            self._after.clear()
        self._regression.add(now, calm=calm, moving=stage is not Stage.REST)
        self._slowest = min(self._slowest, abs(now.level))
        self._fastest = max(self._fastest, abs(now.level))
        if stage is Stage.ACCELERATION and not self._ramp_over:
            self._ramp_end = now.frame.time
        if stage is Stage.PLATEAU:
            self._plateau.add(now.frame.time, now.frame.force, now.speed)
        # A hesitation early in the ramp does not end it.
        held = stage is Stage.PLATEAU and calm
        self._ramp_over |= held or (stage is Stage.DECELERATION and self._ramp is not None)

    def _leave_stage(self) -> None:
        if self._stage is Stage.ACCELERATION and not self._ramp_over:
            self._ramp = self._estimate(self._solve())
        if self._stage is Stage.PLATEAU:
            if point := self._plateau.settled():
                self._steady.append(point)
            self._plateau = Plateau()

    def _rest_after(self) -> _Rest | None:
        settled = self._after[_LEAD_FRAMES:]
        return _Rest.of(settled) if self._before and len(settled) * FRAME >= 2 else None

    def _solve(self) -> Solution | None:
        """Fit the law, and a drifting zero or a knock at the start where the data show one."""
        if self._fastest - self._slowest < 0.25 * self._fastest:
            return None
        columns = [*LAW, Column.ZERO] if self._before else LAW
        plain = self._regression.solve(columns)
        if plain is None:
            return None
        if self._drifted(plain):
            columns = [*columns, Column.DRIFT]
            plain = self._regression.solve(columns)
        knocked = self._regression.solve([*columns, Column.JERK])
        if knocked is not None:
            size, variance = knocked.theta[Column.JERK], knocked.covariance.diagonal()[Column.JERK]
            if size**2 > _KNOCKED**2 * variance:
                return knocked
        return plain

    def _drifted(self, solution: Solution) -> bool:
        before, after = self._before, self._rest_after()
        if before is None or after is None:
            return False
        variance = solution.noise * (1 / before.duration + 1 / after.duration)
        return (after.force - before.force) ** 2 > _DRIFTED**2 * variance

    def _estimate(self, solution: Solution | None) -> Estimate | None:
        """The estimate, if it pins the mass down and tells the resistance from zero."""
        if solution is None:
            return None
        used = [Column.SQUARE, Column.LINEAR, Column.FORCE]
        square, linear, force = solution.theta[used]
        law = np.array((square, linear, 1.0)) / abs(force)
        jacobian = np.diag((1.0, 1.0, 0.0)) / abs(force)
        jacobian[:, 2] = -law / force
        covariance = jacobian @ solution.covariance[np.ix_(used, used)] @ jacobian.T
        found = Estimate.of(law, covariance, solution.freedom, self._fastest, self._mass)
        top = found.resistance(self._fastest)
        supported = found.total_mass.half_width < found.total_mass.value / 3
        return found if supported and top.half_width < abs(top.value) else None

    def _zero_at(self, time: float, after: _Rest | None) -> float:
        if self._before is None or after is None:
            return self._offset
        share = (time - self._before.time) / (after.time - self._before.time)
        return self._before.force + share * (after.force - self._before.force)

    def result(self) -> TowResult:
        solution = self._solve()
        estimate = self._estimate(solution)
        ramp = estimate if self._stage is Stage.ACCELERATION and not self._ramp_over else self._ramp
        # Inertia tells which way the dynamometer points: the mass is positive.
        sign = -1 if estimate and solution and solution.theta[Column.FORCE] < 0 else 1
        after = self._rest_after()
        zeroing = sum(rest.duration for rest in (self._before, after) if rest) or math.inf
        steady = [
            replace(
                p,
                force=sign * (p.force - self._zero_at((p.start + p.end) / 2, after)),
                error=p.error * math.sqrt(1 + (p.end - p.start) / zeroing),  # the zero's too
            )
            for p in (*self._steady, self._plateau.settled())
            if p is not None
        ]
        faults = [
            *warnings.unsteady_plateaus(steady),
            *warnings.ramp_against_plateau(ramp, steady),
            *warnings.negative_added_mass(estimate),
        ]
        notes = warnings.negative_c(estimate)
        if self._unzeroed:
            faults.append("The force is not zeroed, because the tow does not start from rest.")
        drift = after.force - self._before.force if after and self._before else None
        if drift and estimate and solution and self._drifted(solution):
            share = abs(drift / estimate.resistance(self._fastest).value)
            if share > 0.05:
                notes.append(
                    f"The zero drifted by {drift:.2g} N over the tow, {share:.0%} of the "
                    "resistance. The drift is taken to be even in time."
                )
        return TowResult(
            self.start,
            estimate,
            ramp,
            steady,
            faults=faults,
            remarks=notes,
            sign=sign,
            zero=None if self._unzeroed else self._offset,
            zero_drift=drift,
            noise=solution.noise if solution else None,
            ramp_end=self._ramp_end,
            ramp_over=self._ramp_over,
            finished=self._stage is Stage.REST,
        )
