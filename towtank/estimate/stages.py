"""Finds the stages of a tow from the speed alone."""

from enum import StrEnum

from towtank.estimate.frames import FRAME
from towtank.estimate.screen import Screened

REST_SPEED = 0.015
"""m/s. Below it the carriage counts as resting, unless the rig says otherwise."""
_SETTLING = round(1.5 / FRAME)


class Stage(StrEnum):
    REST = "rest"
    ACCELERATION = "acceleration"
    PLATEAU = "plateau"
    DECELERATION = "deceleration"


class StageTracker:
    """A plateau begins where the slope dies away, and ends where the speed leaves its mean.

    The thresholds follow the tow's own speed, acceleration and noise.
    """

    def __init__(self, rest_speed: float) -> None:
        self._rest_speed = rest_speed
        self.stage = Stage.REST
        self.calm = False
        """Whether the speed has been constant for a while, and stays so for the next second."""
        self.frames = 0
        """How long the stage has lasted."""
        self._mean = 0.0
        self._peak_slope = 0.0

    def update(self, now: Screened) -> Stage:
        stage = self._classify(now)
        if stage is not self.stage:
            self.stage, self.frames = stage, 0
        self.frames += 1
        self._mean += (now.level - self._mean) / self.frames
        self._peak_slope = 0.0 if stage is Stage.REST else max(self._peak_slope, abs(now.slope))
        if stage is Stage.REST:
            stays = self._resting(now.ahead, now)
        else:
            stays = stage is Stage.PLATEAU and self._on_plateau(now.ahead, now)
        self.calm = stays and self.frames > _SETTLING
        return stage

    def _classify(self, now: Screened) -> Stage:
        if self._resting(now.level, now):
            return Stage.REST
        if self.stage is Stage.PLATEAU:
            if self._on_plateau(now.level, now):
                return Stage.PLATEAU
            gain = now.level - self._mean
        elif abs(now.slope) < max(0.15 * self._peak_slope, 0.005 * abs(now.level), 3 * now.noise):
            return Stage.PLATEAU
        else:
            gain = now.slope
        return Stage.ACCELERATION if gain * now.level > 0 else Stage.DECELERATION

    def _resting(self, speed: float, now: Screened) -> bool:
        return abs(speed) < max(self._rest_speed, 3 * now.noise)

    def _on_plateau(self, speed: float, now: Screened) -> bool:
        return abs(speed - self._mean) < max(0.025 * abs(self._mean), 0.003, 4 * now.noise)
