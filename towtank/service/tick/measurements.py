"""The instruments' values in the tick: good ones for the loop, and every load for the alarms."""

import math
from collections.abc import Callable

from towtank.common.quality import Quality, Reading
from towtank.control.alarms import AlarmWatch
from towtank.control.states import ARMED
from towtank.loop.carriage.tracker import Dated
from towtank.loop.closed_loop import ClosedLoop
from towtank.loop.wiring import used_instruments
from towtank.service.tick.messages import Values

_LARGE = 0.1  # of an alarm's limit, beyond which a zero is worth a word


class Measurements:
    def __init__(
        self, loop: ClosedLoop, pace: float, clock: Callable[[], float], warn: Callable[[str], None]
    ) -> None:
        self._loop, self._pace, self._clock, self._warn = loop, pace, clock, warn
        rig = loop.rig
        self._instruments = used_instruments(rig)
        self._periods: dict[str, float] = {}
        for name, channels in self._instruments.items():
            period = 1 / rig.instruments[name].rate
            loop.supervisor.watch(f"the instrument `{name}`", grace=2 * period)
            self._periods |= dict.fromkeys(channels, period)
        self._alarms = {
            channel: [AlarmWatch(a) for a in rig.supervisor.alarms if a.signal == f"tank_{channel}"]
            for channel in self._periods
        }
        self._counts = dict.fromkeys(self._periods, 0)
        self._readings: dict[str, Reading] = {}
        self._good: dict[str, Reading] = {}
        self._no_load: dict[str, float] | None = None

    def receive(self, values: Values) -> None:
        self._readings |= values.readings
        self._good |= {k: r for k, r in values.readings.items() if r.quality is Quality.GOOD}
        if self._no_load is None and (values.tare or self._loop.has_commanded):
            self._take_no_load({} if self._loop.has_commanded else values.tare)
        for channel, samples in values.samples.items():
            self._judge(channel, *samples)

    def take(self, now: float) -> None:
        """Once a tick. A value that is not good is not taken, and its instrument is silent."""
        for name, channels in self._instruments.items():
            if all(channel in self._good for channel in channels):
                self._loop.channels |= {each: self._good[each].value for each in channels}
                age = self._clock() - min(self._good[each].arrival for each in channels)
                self._loop.supervisor.heard(f"the instrument `{name}`", now - age / self._pace)
                for each in channels if self._loop.carriage else ():
                    self._loop.dated[each] = Dated(self._good[each].value, now - age / self._pace)

    def qualities(self) -> dict[str, Quality]:
        oldest = self._clock() - self._loop.rig.supervisor.timeout * self._pace
        return {
            f"tank_{name}": each.quality if each and each.arrival >= oldest else Quality.STALE
            for name in self._loop.channels
            for each in [self._readings.get(name)]
        }

    def _take_no_load(self, tare: dict[str, float]) -> None:
        """Only a first zero, before anything has been driven, can say what no load reads."""
        self._no_load = tare
        for channel, alarms in self._alarms.items():
            bounds = (bound for each in alarms for bound in (each.alarm.min, each.alarm.max))
            least = min((abs(bound) for bound in bounds if bound), default=math.inf)
            if abs(offset := tare.get(channel, 0.0)) > _LARGE * least:
                self._warn(
                    f"The zero took {offset:.4g} off `{channel}`, and its alarm counts from there. "
                    "If that is a true load, take it off and start again."
                )

    def _judge(self, channel: str, values: list[float], overloaded: list[bool]) -> None:
        """Each sample, since a blow may be over before the next tick."""
        supervisor, first = self._loop.supervisor, self._counts[channel]
        self._counts[channel] += len(values)
        offset, period = (self._no_load or {}).get(channel, 0.0), self._periods[channel]
        for watch in self._alarms[channel]:
            if supervisor.state not in ARMED:
                watch.reset()
                continue
            for k, (value, beyond) in enumerate(zip(values, overloaded, strict=True), first):
                if reason := watch.judge(k * period, value - offset, beyond):
                    supervisor.trip(reason)
