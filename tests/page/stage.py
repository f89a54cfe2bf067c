"""A real page's server in a thread, which a test feeds from a tape. Its clock stands still."""

import asyncio
import contextlib
import queue
import threading
from collections import deque

import orjson
from page.tape import messages_of, rig_of
from support import until

from towtank.page.history import History
from towtank.page.server import PageServer

_ACTIONS = ["arm", "disarm", "reset", "zero", "set", "note", "record", "label", "direction", "tow"]
_ACTIONS += ["pause", "resume", "skip", "repeat", "add", "unplug", "overload"]
_SETTLED_AFTER = 5  # frames: results are drawn with every fourth, and a fifth shows that it is done


class _CountedHistory(History):
    frames = 0

    def frame(self, seen, **more):
        self.frames += 1
        return super().frame(seen, **more)


class Stage:
    def __init__(self):
        self.now, self.port, self.linked = 0.0, 0, True
        self.orders, self.actions = queue.Queue(), [*_ACTIONS]
        self._stops, self.last = [], {}
        """The newest message that was played on each topic."""
        self._serving = contextlib.AsyncExitStack()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()

    def close(self):
        self.stop()
        self._call(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def load(self, tape):
        self._rig, self._tape, self.last = rig_of(tape), deque(messages_of(tape)), {}
        self.start()

    def start(self):
        """A new server, which knows nothing yet, on the port of the one before."""
        self._history = _CountedHistory(self._rig, self.actions, lambda: self.now)
        self._server = server = PageServer(self._history, self._take_order, lambda _: None, None)
        listening = server.listening("127.0.0.1", self.port)
        self.address = self._call(self._serving.enter_async_context(listening))
        self.port = int(self.address.rstrip("/").rpartition(":")[2])

    def stop(self):
        self._call(self._serving.aclose())

    def _take_order(self, order):
        order = orjson.loads(order)
        if self.linked and (name := order.get("id")) not in self._stops:
            self._stops += [name] if name else []
            self.orders.put(order)
        return self.linked

    def acknowledge(self):
        """The latest stop that has got through."""
        answer = orjson.dumps({"id": self._stops[-1]})
        self._loop.call_soon_threadsafe(self._server.stops.acknowledge, answer, False)

    def send(self, *messages):
        """All at once, so that no frame shows a part of them."""

        async def receive():
            for topic, message in messages:
                self._history.receive(topic, orjson.dumps(message), False)

        self._call(receive())

    def play(self, topic, condition=lambda message: True):
        """Up to and with the next such message, which is returned."""
        played = []
        while not (played and played[-1][0] == topic and condition(played[-1][1])):
            played.append(self._tape.popleft())
        self.last |= dict(played)
        self.send(*(each for each in played if each[0] != "operator"))
        return played[-1][1]

    def play_until(self, time):
        return self.play("health", lambda health: health["time"] >= time)

    def play_only(self, topic, time):
        """The messages on one topic up to a health message's time. The others are lost."""
        while not (self._tape[0][0] == "health" and self._tape[0][1]["time"] >= time):
            if (each := self._tape.popleft())[0] == topic:
                self.send(each)

    def play_to_order(self, action):
        """Return the order as the real service had it. Its answer is yet to be played."""
        order = self.play("operator", lambda order: order["action"] == action)
        return {key: value for key, value in order.items() if key not in ("run", "seen")}

    def play_answer(self):
        self.play_until(self.play("events")["time"] + 0.5)

    def next_order(self):
        """From the page. It must name the run, and the time that the page shows."""
        order, health = self.orders.get(timeout=60), self.last["health"]
        assert order.pop("sender") == "the page at 127.0.0.1"
        if not order.pop("id", None):
            assert (order.pop("run"), order.pop("seen")) == (health["run"], health["time"])
        return order

    def drawn(self, frames=_SETTLED_AFTER):
        """Wait until the one open page shows all that was played."""
        enough = self._history.frames + frames
        until(lambda: self._history.frames >= enough, 60)
