"""A broker that can die, freeze, and deliver late or twice."""

from collections import defaultdict

from rehearsal.clock import Process, Wire


class Network:
    def __init__(self, clock, random):
        self.clock, self.random = clock, random
        self.broker = Process(clock, random)
        self.delay = self.repeats = 0.0
        """Seconds added to each delivery, and the share of messages that come twice."""
        self.up = True
        self.retained = {}
        self.witness = lambda topic, payload: None
        self._links, self._subscribers = [], defaultdict(list)

    def connect(self, process, topics, handler, on_change=lambda connected: None):
        link = Link(self, process, handler, on_change)
        self._links.append(link)
        for topic in topics:
            self._subscribers[topic].append(link)
        if self.up:
            link.change(True)
        return link

    def outage(self, seconds):
        if self.up:
            self._set(False)
            self.clock.after(seconds, lambda: self._set(True))

    def _set(self, up):
        self.up, self.retained = up, {}
        for link in self._links:
            link.change(up)

    def publish(self, topic, payload, retain=False):
        if self.up:
            self.witness(topic, payload)
            if retain:
                self.retained[topic] = payload
            if topic in self._subscribers:
                self.broker.do(lambda: self._pass_on(topic, payload))

    def _pass_on(self, topic, payload):
        for link in self._subscribers[topic] if self.up else ():
            # An order that came twice would be two orders, as at a real broker.
            for _ in range(1 + (topic != "operator" and self.random.random() < self.repeats)):
                link.deliver(topic, payload, self.delay)


class Link:
    address = "mqtt://made-up"

    def __init__(self, network, process, handler, on_change):
        self._network, self._handler, self._on_change = network, handler, on_change
        self._wire = Wire(network.clock, network.random, process)
        self.connected, self.dropped = False, 0

    def change(self, connected):
        def changed():
            self.connected = connected
            self._on_change(connected)

        self._wire.send(changed)

    def deliver(self, topic, payload, delay):
        self._wire.send(lambda: self._handler(topic, payload, False), delay)

    def publish(self, topic, payload):
        self.publish_latest(topic, payload)

    def publish_latest(self, topic, payload, *, retain=False):
        if self.connected:
            self._network.publish(topic, payload, retain)
        else:
            self.dropped += 1
