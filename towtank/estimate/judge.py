"""From a tow's survey to its result: the law, the plain means, and each held against the other."""

import math
from dataclasses import replace

from towtank.estimate import allowances, warnings
from towtank.estimate.day import Day
from towtank.estimate.equations import Term, steady_row
from towtank.estimate.law import Evidence, Law, find_zero, fit_law
from towtank.estimate.means import Measured, blurred, weighted_sum
from towtank.estimate.misfit import misfit
from towtank.estimate.plateau import Level
from towtank.estimate.ramp import Ramp
from towtank.estimate.result import Estimate, Lesson, Steady, TowResult, direction_of
from towtank.estimate.stages import Stage
from towtank.estimate.survey import Setting, Survey
from towtank.estimate.zero import CLEAR, Zero

_SAME_SPEED = 1.05
_POOR_ZERO = 0.15  # of the resistance
_WORTH_A_WORD = 0.02  # of the resistance


def _evidence(survey: Survey, setting: Setting) -> tuple[Evidence, Zero]:
    before, after = survey.before, survey.after if setting.auto_zero else None
    rests = [rest for rest in (before, after) if rest]
    if before and after:
        rests = [before.beside(after), after.beside(before)]
    elif after:
        rests = [after.alone()]
        # A force that is zeroed already is better off without a zero that only the waves gave.
        drag = max((abs(p.level(0.0).force.value) for p in survey.plateaus), default=math.inf)
        if rests[0].force.half_width > _POOR_ZERO * drag and not rests[0].force.stands_out(0.05):
            rests = []
    reading = rests[0].force.value if rests and setting.auto_zero else 0.0
    levels = [plateau.level(reading) for plateau in survey.plateaus]
    held = max((abs(level.speed) for level in levels), default=0.0)
    top = held if survey.fastest < _SAME_SPEED * held else survey.fastest
    ramps = survey.ramps if survey.rises_to(top) else []
    zeroed, braked = not setting.auto_zero, survey.speed < top / 2
    tow = Evidence(survey.start, ramps, levels, rests, top, survey.resolution, zeroed, braked)
    zero = find_zero(tow)
    if zero.drift:
        tow = replace(tow, levels=[p.level(reading, zero.drift.value) for p in survey.plateaus])
    return tow, zero


class Judgement:
    def __init__(
        self, survey: Survey, setting: Setting, day: Day, ramp: Ramp, way: int, finished: bool
    ) -> None:
        """`way` is the sign of the speed."""
        self._survey, self._day, self._ramp, self._way = survey, day, ramp, way
        self._finished = finished
        moving = [stage for _, stage in survey.changes if stage is not Stage.REST]
        self._ramp_over = finished or moving != [Stage.ACCELERATION]
        self._tow, self._zero = _evidence(survey, setting)
        law = fit_law(self._tow, self._zero, setting.mass) if self._ramp_over else None
        self._law = law if law and law.supported() else None
        self._fitted = self._law.solution if self._law and self._law.fits_zero else None
        self._sign = law.sign if law and law.knows_mass else ramp.sign
        self._remarks: list[str] = []
        self._humped = False

    def _zero_at(self, time: float) -> Measured | None:
        if self._fitted is None:
            return self._zero.at(time)
        since = time - self._tow.start
        return blurred(self._fitted.of(steady_row(0.0, since)), self._zero.doubt * since)

    @property
    def _drift(self) -> float:
        if self._fitted is not None:
            return float(self._fitted.terms[Term.DRIFT])
        return self._zero.drift.value if self._zero.drift and self._zero.rests else 0.0

    def _steady(self, level: Level) -> Steady:
        unknown = Measured(0.0, self._law.zero_doubt if self._law else 0.0, 10.0)
        zero, rests = self._zero_at(level.time), self._zero.rests
        force = weighted_sum((self._sign, level.force), (-self._sign, zero or unknown))
        moved = (
            -self._sign * self._drift * (level.time - (rests[0].time if rests else self._tow.start))
        )
        error = force.half_width / 2
        return Steady(
            level.speed, force.value, level.start, level.end, error, level.wander, moved or 0.0
        )

    def _widened(self, law: Law, steady: list[Steady]) -> Estimate:
        found, held = law.estimate, max((abs(point.speed) for point in steady), default=0.0)
        if (top := found.top_speed) > held:
            flow = self._day.flow / (2 if self._tow.braked else 1)  # braking errs the other way
            found = allowances.for_flow(found, flow, held)
        freer = misfit(self._tow, self._zero, law, self._way)
        # A force that wanders on the plateau may differ as much between the ramps up and down.
        ramp = (self._survey.ramp_end or self._tow.start) - self._tow.start
        wander = max((point.wander for point in steady), default=0.0)
        found = allowances.for_mass(
            found, math.hypot(freer.mass, wander * ramp / top / 8), freer.likely
        )
        if freer.departure:
            self._humped = True
            self._remarks.append(warnings.law_departs(*freer.departure))
            found = allowances.for_shape(found, freer.departure[1])
        found, misses = allowances.to_hold(found, steady)
        self._remarks += misses
        return found

    def _zero_faults(self, resistance: float) -> list[str]:
        rests = self._tow.rests
        if not self._tow.zeroed:
            if not rests:
                return [warnings.ZERO_FROM_RAMPS if self._fitted else warnings.NOT_ZEROED]
            doubt = min(rest.force.half_width for rest in rests)
            poor = not self._fitted and self._finished and doubt > _POOR_ZERO * resistance > 0
            return [warnings.poor_zero(doubt)] if poor else []
        reads = [rest.force.value for rest in rests if rest.force.stands_out(CLEAR)]
        return [
            warnings.stale_zero(read)
            for read in reads
            if abs(read) > 2 * _WORTH_A_WORD * resistance > 0
        ]

    def _zero_remarks(self, steady: list[Steady], resistance: float, end: float) -> list[str]:
        least = _WORTH_A_WORD * resistance
        if self._zero.shift and abs(self._zero.shift) > 2.5 * least > 0:
            return [warnings.shifted(self._sign * self._zero.shift)]
        total = self._sign * self._drift * (end - self._tow.start)
        fastest = max(steady, key=lambda point: abs(point.speed), default=None)
        moved = self._way * (fastest.drift_correction if fastest else -total / 2)
        return (
            [warnings.drifted(total, moved, moved / resistance)] if abs(moved) > least > 0 else []
        )

    def _lesson(self, estimate: Estimate | None, steady: list[Steady]) -> Lesson | None:
        law, bare, miss = self._law, self._ramp.bare, None
        if not (law and estimate and self._tow.braked) or any(point.wander for point in steady):
            return None
        if bare and steady and abs(steady[0].speed) < _SAME_SPEED * bare.top_speed:
            point, ramp = steady[0], bare.resistance(steady[0].speed)
            variance = ((ramp.half_width / 2) ** 2 + point.error**2) / point.force**2
            miss = Measured(ramp.value / point.force - 1, variance, 100.0)
        lag, compliance = (law.solution.term(term) for term in (Term.LAG, Term.COMPLIANCE))
        return Lesson(estimate.total_mass.measured, lag, compliance, law.noise.value, miss)

    def result(self, now: float) -> TowResult:
        """`now` is the end of the last frame."""
        survey, ramp, law, day = self._survey, self._ramp, self._law, self._day
        steady = [self._steady(level) for level in self._tow.levels]
        estimate = self._widened(law, steady) if law else None if self._ramp_over else ramp.estimate
        forces = [abs(point.force) for point in steady]
        if estimate:
            steady = [replace(point, law=estimate.resistance(point.speed)) for point in steady]
            forces.append(estimate.resistance(estimate.top_speed).value)
        resistance = max(forces, default=0.0)
        end = survey.changes[-1][0] if survey.changes[-1][1] is Stage.REST else now
        missing = survey.missing(end)
        # A miss that the ramp's interval allows for is the flow's, and a repeat would not mend it.
        within = [
            p for p in steady if ramp.estimate and ramp.estimate.resistance(p.speed).holds(p.force)
        ]
        beyond = [point for point in steady if point not in within]
        against_ramp = warnings.ramp_against_plateau(ramp.bare, beyond)
        faults = [
            *warnings.unsteady_plateaus(steady),
            *against_ramp,
            *(
                warnings.about_the_mass(estimate.total_mass, estimate.added_mass)
                if estimate
                else ()
            ),
            *self._zero_faults(resistance),
            *warnings.missing(missing),
        ]
        remarks = [
            *warnings.negative_c(estimate),
            *warnings.ramp_against_plateau(ramp.bare, within, allowed_for=True),
            *self._remarks,
            *self._zero_remarks(steady, resistance, end),
        ]
        if law and estimate and day.changed(estimate.total_mass.measured):
            remarks.append(warnings.model_changed(day.mass.value, estimate.total_mass.value))
        zero, rests = self._zero_at(survey.start), self._tow.rests
        return TowResult(
            survey.start,
            estimate,
            ramp.estimate,
            steady,
            faults=faults,
            remarks=remarks,
            sign=self._sign,
            zero=zero.value if zero else 0.0 if self._tow.zeroed else None,
            zero_drift=rests[1].force.value - rests[0].force.value if len(rests) == 2 else None,
            noise=law.noise.value if law else None,
            ramp_end=survey.ramp_end,
            ramp_over=self._ramp_over,
            finished=self._finished,
            end=end,
            until=now,
            direction=direction_of(self._way),
            stages=survey.changes,
            zero_windows=[(round(r.start, 3), round(r.end, 3)) for r in self._zero.rests],
            drift=self._drift,
            travel=survey.travel,
            missing=missing,
            learned_from=ramp.learned_from,
            bare_ramp=ramp.bare,
            lesson=self._lesson(estimate, steady),
            humped=self._humped,
            against_ramp=against_ramp,
        )
