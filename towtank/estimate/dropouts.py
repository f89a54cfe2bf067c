"""No carriage stops in an instant, so a speed that does has lost its signal."""

from towtank.estimate.frames import FRAME
from towtank.estimate.screen import Screened

_LONGEST = round(5 / FRAME)  # frames, after which the stop is believed
_SUDDEN = 3  # frames in which the speed is gone
_LEVEL = 0.04  # of the speed, from one frame to the next


class Dropouts:
    """Holds back the frames after such a stop, and makes a gap of them if the speed returns."""

    def __init__(self, rest_speed: float) -> None:
        self._rest_speed = rest_speed
        self._earlier = self._last = 0.0  # the speeds of the last frames that were passed on
        self._held: tuple[Screened, ...] = ()

    def push(self, frames: list[Screened]) -> list[Screened]:
        passed: list[Screened] = []
        for now in frames:
            speed, last = abs(now.level), self._last
            cruising = last > 5 * self._rest_speed and abs(self._earlier - last) < _LEVEL * last
            if cruising and speed < (1 - _LEVEL) * last and not now.after_gap:
                self._held += (now,)
                if len(self._held) == _LONGEST or (len(self._held) == _SUDDEN and not self._gone):
                    passed += self.finish()
                continue
            if self._gone:
                now, self._held = now._replace(after_gap=True), ()
            passed += [*self.finish(), now]
            self._earlier, self._last = last, speed
        return passed

    @property
    def _gone(self) -> bool:
        return any(abs(now.level) < self._rest_speed for now in self._held)

    def finish(self) -> list[Screened]:
        held, self._held, self._last = list(self._held), (), 0.0
        return held
