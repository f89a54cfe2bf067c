"""A clock that jumps from one event to the next, and processes that can stall and die on it."""

import heapq
import itertools


class Clock:
    def __init__(self):
        self.now = 1000.0
        self._events, self._order = [], itertools.count()

    def at(self, when, call):
        heapq.heappush(self._events, (max(when, self.now), next(self._order), call))

    def after(self, seconds, call):
        self.at(self.now + seconds, call)

    def run(self, until, after_each):
        """Stop at a time, or as soon as `after_each` returns true."""
        while self._events and self._events[0][0] <= until:
            self.now, _, call = heapq.heappop(self._events)
            call()
            if after_each():
                return
        self.now = max(self.now, until)


class Process:
    """While it is stalled its events wait, and afterwards its timers may come first or last."""

    def __init__(self, clock, random):
        self._clock, self._random = clock, random
        self.alive, self.stalled_until = True, 0.0
        self._waiting = []

    @property
    def stalled(self):
        return self._clock.now < self.stalled_until

    def at(self, when, call, timer=False):
        self._clock.at(when, lambda: self.do(call, timer))

    def every(self, seconds, call):
        """Until it returns False."""

        def again():
            if call() is not False:
                self.at(self._clock.now + seconds, again, timer=True)

        self.at(self._clock.now, again, timer=True)

    def do(self, call, timer=False):
        if self.stalled or self._waiting:
            self._waiting.append((timer, call))
        elif self.alive:
            call()

    def stall(self, seconds):
        self.stalled_until = max(self.stalled_until, self._clock.now + seconds)
        self._clock.at(self.stalled_until, self._resume)

    def _resume(self):
        if self.stalled:
            return
        waiting, self._waiting, first = self._waiting, [], self._random.random() < 0.5
        for _, call in sorted(waiting, key=lambda each: each[0] != first):
            self.do(call)


class Wire:
    """Delivers to a process in order, each time a little late."""

    def __init__(self, clock, random, process):
        self._clock, self._random, self._process = clock, random, process
        self._last = 0.0

    def send(self, call, delay=0.0):
        self._last = max(self._last, self._clock.now + delay + 2e-3 * self._random.random() ** 4)
        self._process.at(self._last, call)
