"""What earlier tows of the same model showed, which sharpens the next ramp."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from towtank.estimate.equations import Term
from towtank.estimate.law import ANY_RIG, FLOW, Law
from towtank.estimate.means import Measured, blurred, weighted_mean, weighted_sum
from towtank.estimate.regression import Fact
from towtank.estimate.result import Lesson
from towtank.estimate.zero import CLEAR

_FLOW_WEIGHT = 1.0  # `FLOW` counts for so many tows
_MASS_SCATTER = 0.005  # between tows of one model, and between a ramp and a whole tow
_CHECKED = 0.08  # a ramp must know the mass so well by itself before it is told it
_DOUBTED = 0.02  # the chance that the same model is not taken for it
_NOISE_WEIGHT = 6.0  # degrees of freedom
MEMORY = 10
"""Tows."""


@dataclass(frozen=True)
class Day:
    lessons: tuple[Lesson, ...] = ()
    """Of one model, going one way."""

    @classmethod
    def of(cls, lessons: Sequence[Lesson]) -> "Day":
        """The latest lessons, back to the last change of mass."""
        kept: list[Lesson] = []
        for lesson in reversed(lessons[-MEMORY:]):
            if kept and cls(tuple(kept)).changed(lesson.mass):
                break
            kept.insert(0, lesson)
        return cls(tuple(kept))

    @property
    def mass(self) -> Measured:
        masses = [blurred(each.mass, _MASS_SCATTER * each.mass.value) for each in self.lessons]
        return weighted_mean(masses)

    def _apart(self, mass: Measured) -> Measured:
        return weighted_sum((1, blurred(mass, _MASS_SCATTER * mass.value)), (-1, self.mass))

    def changed(self, mass: Measured, chance: float = CLEAR) -> bool:
        return bool(self.lessons) and self._apart(mass).stands_out(chance)

    @property
    def flow(self) -> float:
        misses = [each.miss for each in self.lessons if each.miss]
        # A miss that is lost in its own noise says little about the flow.
        weights = [FLOW**2 / (FLOW**2 + miss.variance) for miss in misses]
        squares = sum(w * m.value**2 * m.beyond_noise for w, m in zip(weights, misses, strict=True))
        return math.sqrt((_FLOW_WEIGHT * FLOW**2 + squares) / (_FLOW_WEIGHT + sum(weights)))

    def confirmed_by(self, own: Law) -> bool:
        """Whether a ramp has shown by itself that this is the same model."""
        mass = own.estimate.total_mass
        sharp = mass.half_width < _CHECKED * mass.value
        return bool(self.lessons) and sharp and not self.changed(mass.measured, _DOUBTED)

    def facts(self, own: Law) -> list[Fact]:
        """The mass counts for less, the further the ramp's `own` lies from it."""
        apart = self._apart(own.estimate.total_mass.measured)
        mass = blurred(self.mass, _MASS_SCATTER * self.mass.value)
        spread = math.sqrt(mass.variance + apart.value**2 * apart.beyond_noise)
        facts = [*ANY_RIG, Fact.on(Term.MASS, own.sign * mass.value, spread)]
        for term, known, least in (
            (Term.LAG, weighted_mean([each.lag for each in self.lessons]), 0.02),
            (Term.COMPLIANCE, weighted_mean([each.compliance for each in self.lessons]), 0.002),
        ):
            facts.append(Fact.on(term, known.value, math.hypot(known.half_width, least)))
        return facts

    def noise(self, own: Law) -> Measured | None:
        """The last tow's, unless this one is clearly noisier or quieter."""
        last = self.lessons[-1].noise
        alike = last / 3 < own.noise.value < last * 3
        return Measured(last, 0.0, _NOISE_WEIGHT) if alike else None
