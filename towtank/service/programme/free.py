"""Capture's side of a free run: what a tow measures for it, and the samples that steer it."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.carriage import CARRIAGE, Row
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.dsp.spikes import force_spikes
from towtank.estimate.result import TowResult
from towtank.loop.carriage.driver import Move, Outcome
from towtank.loop.carriage.free.identify import LONGEST, Law, identify
from towtank.loop.carriage.free.observer import LEAD_IN
from towtank.loop.carriage.free.plan import free_for
from towtank.loop.carriage.free.plant import Plant
from towtank.loop.carriage.free.run import TOO_FAR, TOO_FAST, Free
from towtank.loop.carriage.limits import Limits
from towtank.service.journal import Journal
from towtank.service.programme.apart import Apart
from towtank.service.programme.clerk import Steps
from towtank.service.programme.ship import foresee, ship_rows
from towtank.service.tank import Tank
from towtank.service.tick import messages as m
from towtank.service.tick.proxy import TickProxy
from towtank.service.world import World

_SLOWEST = 10.0  # Hz, of the tick and of the force
_DESPIKED = 40.0  # Hz. In a slower force, the wait to tell a spike would cost too much.
_ZERO, _RINGING = 20.0, 2.0  # s of rest that give the zero, and s before them
_FORCE = np.array(((0,), (1,), (0,)))  # its row in a table
_CLOSE = 0.02  # of a free run's speed
_SAME_MASS, _OTHER_MASS = 0.05, 0.2
_SLOWER = 0.7  # of the speed of the tow in use, below which a new one knows the hull less well


def check_row(rig: Rig, row: Row) -> None:
    """Before anything moves. The InputError's text follows "row 3: "."""
    if rig.loop.rate < _SLOWEST:
        raise InputError(f"a free run needs a `loop.rate` of {_SLOWEST:g} or more.")
    force = signed_terms(rig.acquisition.force)
    for name, each in rig.instruments.items():
        if each.rate < _SLOWEST and set(force) & set(each.outputs):
            raise InputError(
                f"a free run needs `{name}` to give the force at {_SLOWEST:g} Hz or more."
            )
    if row.thrust == "ship":
        ship_rows(rig).check(row)


def rest_for(row: Row) -> float:
    """s. An error in the zero acts as a thrust, so a free run takes a longer one than a tow."""
    return 0.0 if row.thrust is None else _ZERO + _RINGING


class FreeRuns:
    def __init__(
        self,
        rig: Rig,
        world: World,
        journal: Journal,
        tank: Tank,
        tick: TickProxy,
        measured: dict[str, Any] | None,
    ) -> None:
        self._journal, self._tank, self._tick = journal, tank, tick
        self._rig = rig
        foresee(rig)
        self.apart = Apart(world)
        self._limits, self._step = Limits.of(rig), 1 / rig.loop.rate
        self.plant: Plant | None = None
        """What a good tow ahead has shown."""
        try:
            self.plant = Plant.from_json(measured) if measured else None
        except ValueError:
            journal.warn("What the earlier tows measured for a free run is damaged, and dropped.")
        self._spikes = force_spikes() if tank.chain.acquisition.rate >= _DESPIKED else None
        self._held: Floats = np.empty((3, 0))
        self._rest: deque[tuple[float, float, int]] = deque()  # a block's time, mean and count
        self._recent: deque[Floats] = deque()  # without a tare
        self._steering, self._until = False, -math.inf
        self._samples: list[Floats] = []
        self._commands: list[Floats] = []
        self._ages: list[float] = []
        self._planned: tuple[Row, Plant | None, Free] | None = None

    @property
    def measured(self) -> dict[str, Any] | None:
        """It is stored with the programme's progress."""
        return self.plant.to_json() if self.plant else None

    def is_planned(self, row: Row) -> bool:
        planned = self._planned is not None and self._planned[:2] == (row, self.plant)
        return planned or row.thrust is None

    def plan(self, row: Row, doing: str) -> Steps:
        """InputError refuses the row."""
        job = partial(free_for, row, self.plant, self._limits)
        if row.thrust == "ship":
            job = partial(ship_rows(self._rig).order, row, self.plant)
        self._planned = row, self.plant, (yield from self.apart.run(job, doing))

    def hindrance(self, row: Row | None, rested: float) -> str | None:
        """Why the row must wait, after so many seconds of rest."""
        if row is None or (left := rest_for(row) - rested) <= 0:
            return None
        return f"Taking the zero for a free run, for {math.ceil(left)} s more."

    def watch(self, move: Move) -> None:
        """A tow or a free run is about to start."""
        self._steering = isinstance(move, Free)
        self._until = -math.inf if self._steering else self._journal.clock() + LONGEST
        self._samples = [each - self._tare * _FORCE for each in self._recent]
        self._commands, self._ages = [], []

    def stopped(self) -> None:
        self._steering = False

    def reported(self) -> None:
        """With each of the tick's reports that has a block."""
        block = self._tick.report and self._tick.report.block
        if block and block["time"][0] < self._until:
            commands = block["time"] + self._step, block[f"{CARRIAGE}_command"]
            self._commands.append(np.array(commands))

    def take(self, table: Floats) -> None:
        """Every block of samples: time, force as read, and speed."""
        self._keep_for_zero(table)
        if self._spikes is not None:
            held, force = np.hstack((self._held, table)), self._spikes.feed(table[1])
            table, self._held = held[:, : len(force)], held[:, len(force) :]
            table[1] = force
        if not table.size:
            return
        self._recent.append(table + self._tare * _FORCE)
        while self._recent[0][0, -1] < table[0, -1] - LEAD_IN - 1:
            self._recent.popleft()
        if self._steering:
            self._tick.send(m.Steering(np.hstack((*self._samples, table))))
            self._samples.clear()
        elif table[0, 0] < self._until:
            self._samples.append(table)
            # It is the newest that the loop has for as long as a block lasts.
            self._ages.append(self._journal.clock() - (table[0, 0] + table[0, -1]) / 2)

    def learn(self, tow: TowResult, doing: str) -> Steps:
        """From the good tow at a set speed that has just been watched.

        It braked as it had accelerated, so no hump has biased its mass, however wide the interval.
        """
        found, self._until = tow.estimate, -math.inf
        if found is None or tow.direction != "ahead" or not (self._commands and self._ages):
            return
        mass, top, known = found.total_mass.value, found.top_speed, self.plant
        if known and top < _SLOWER * known.top_speed and abs(mass / known.mass - 1) < _SAME_MASS:
            return
        law = Law(mass, found.b.value, found.c.value, top, tow.sign, tow.zero or 0.0, tow.humped)
        commands, samples = np.hstack(self._commands), np.hstack(self._samples)
        job = partial(identify, law, commands, samples, float(np.mean(self._ages)) + self._step / 2)
        self.plant = yield from self.apart.run(job, doing)

    def move_for(self, row: Row) -> Move:
        """For the row that is planned, just after the loads were zeroed."""
        assert self._planned is not None
        order = self._planned[2]
        if row.thrust == "ship" and (text := ship_rows(self._rig).mass_warning(order.plant)):
            self._journal.warn(text)
        return order._replace(zero=self._zero())

    def faults_of(self, tow: TowResult | None, result: dict[str, Any] | None) -> list[str]:
        """Of the free run that has just been watched. The loop has judged the rest.

        It did so by the tow's mass, and a lighter hull departs by more than it can tell.
        """
        if tow is None:
            return ["The instruments show no run."]
        if tow.estimate is None or self.plant is None or result is None:
            return []
        mass, towed = tow.estimate.total_mass, self.plant.mass
        changed = abs(mass.value - towed) > max(_OTHER_MASS * towed, 2 * mass.half_width)
        close = _CLOSE * result["top_speed"] * min(mass.value / towed, 1.0)
        if not changed or result["departure"] <= close:
            return []
        self.plant = None
        return [
            f"Its total mass is {mass.value:.4g} kg, and was {towed:.4g} kg on the tow. Put "
            "another row with a `speed` before it."
        ]

    def is_hopeless(self, row: Row, outcome: Outcome) -> bool:
        """Whether a repeat of the row, which was spoilt, would end the same way."""
        too_much = (outcome.cut_short or "").endswith((TOO_FAR, TOO_FAST))
        return row.thrust is not None and (too_much or self.plant is None)

    def remark_on_ship(self, result: dict[str, Any] | None) -> str | None:
        ship = (result or {}).get("ship")
        return ship_rows(self._rig).remark_on(ship) if ship else None

    def remark_on(self, result: dict[str, Any] | None) -> str | None:
        """Of a free run that is done."""
        if result is None or result["departure"] <= _CLOSE * result["top_speed"]:
            return None
        return (
            f"by the balance of force and thrust, its speed was up to {result['departure']:.2g} "
            "m/s from a free hull's."
        )

    @property
    def _tare(self) -> float:
        """What has been taken off the force as it is read."""
        return 0.0 if self._tank.zeroes_itself else self._tank.chain.tare.get("force", 0.0)

    def _keep_for_zero(self, table: Floats) -> None:
        time, force = table[:2, np.isfinite(table[1])]
        if len(time):
            self._rest.append((float(time.mean()), float(force.mean()) + self._tare, len(time)))
            while self._rest[0][0] < time[-1] - _ZERO:
                self._rest.popleft()

    def _zero(self) -> float:
        """The ends are tapered, so that a swing averages out, and a wild value is clipped."""
        time, force, count = np.transpose(self._rest)
        middle, share = np.median(force), (time - time[-1]) / _ZERO + 1
        reach = 8 * np.median(np.abs(force - middle)) or np.inf
        taper = np.sin(np.pi / 2 * np.clip(np.minimum(share, 1 - share) / 0.2, 0.01, 1)) ** 2
        force = np.clip(force, middle - reach, middle + reach)
        return float(np.average(force, weights=count * taper)) - self._tare
