"""The estimate from the first acceleration alone."""

import math
from dataclasses import dataclass

from towtank.estimate import allowances
from towtank.estimate.day import Day
from towtank.estimate.law import FLOW, Evidence, find_zero, fit_law
from towtank.estimate.misfit import misfit
from towtank.estimate.result import Estimate
from towtank.estimate.survey import Setting, Survey

_POOREST_ZERO = 0.25  # of the force of inertia
_SURE = 1.7  # half-widths above zero; a bare pass would pick out the ramps that read too high


@dataclass(frozen=True)
class Ramp:
    estimate: Estimate | None = None
    bare: Estimate | None = None
    """Without the earlier tows, and with no allowance for the flow."""
    sign: int = 1
    learned_from: int = 0


def _luck(found: Estimate) -> float:
    """A drag that has only just stood out from the noise probably reads high, by such a share."""
    top = found.resistance(found.top_speed)
    doubt = top.half_width / top.value
    return doubt / 2 * max(0.0, 2 * _SURE * doubt - 1)


def judge_ramp(survey: Survey, setting: Setting, day: Day) -> Ramp:
    if (
        survey.first_ramp is None
        or survey.ramp_end is None
        or not survey.rises_to(survey.ramp_speed)
    ):
        return Ramp()
    rests, zeroed = [survey.before] if survey.before else [], not setting.auto_zero
    tow = Evidence(survey.start, [survey.first_ramp], [], rests, survey.ramp_speed, 0.0, zeroed)
    zero = find_zero(tow)
    own = fit_law(tow, zero, setting.mass)
    if own is None or not (own.supported() or (own.supported(0) and day.confirmed_by(own))):
        return Ramp()
    # What is wrong with the zero passes for inertia.
    inertia = own.estimate.total_mass.value * tow.top_speed / (survey.ramp_end - survey.start + 0.1)
    if not zeroed and rests[0].force.half_width > _POOREST_ZERO * inertia:
        return Ramp()
    freer = misfit(tow, zero, own)
    bare = allowances.for_mass(own.estimate, freer.mass, freer.likely)
    if day.confirmed_by(own):
        law = fit_law(tow, zero, setting.mass, day.facts(own), day.noise(own))
        if law and law.supported(_SURE):
            sharp = allowances.for_flow(law.estimate, math.hypot(day.flow, _luck(law.estimate)))
            return Ramp(sharp, bare if own.supported() else None, law.sign, len(day.lessons))
    if not own.supported(_SURE) or bare.total_mass.half_width > bare.total_mass.value / 2:
        return Ramp()
    # A drag that rises faster than the square of the speed is from waves, which are slow to settle.
    steep = -bare.c.value * bare.top_speed / bare.resistance(bare.top_speed).value
    flow = max(FLOW, day.flow) * (1 + min(max(steep, 0.0), 0.5))
    return Ramp(allowances.for_flow(bare, math.hypot(flow, _luck(bare))), bare, own.sign)
