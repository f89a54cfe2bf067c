"""A speed that changes with limited acceleration and jerk."""

import math


class Profile:
    def __init__(self, step: float) -> None:
        self._step = step
        self.speed = self.acceleration = 0.0

    def toward(self, target: float, acceleration: float, jerk: float) -> bool:
        """One step of the quickest way to hold `target`. Return whether it is there."""
        step, gap = self._step, target - self.speed
        notch = jerk * step
        # From n notches and a part, easing off a notch at each step gains exactly the gap.
        notches = abs(gap) / (notch * step)
        whole = math.floor((math.sqrt(1 + 8 * notches) - 1) / 2)
        wanted = notch * (notches / (whole + 1) + whole / 2)
        wanted = math.copysign(min(wanted, acceleration), gap)
        self.acceleration = min(max(wanted, self.acceleration - notch), self.acceleration + notch)
        self.speed += self.acceleration * step
        if abs(target - self.speed) < 1e-12:
            self.speed = target
        return not gap and not self.acceleration
