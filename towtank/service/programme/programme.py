"""A run's programme as the rest of the service sees it: its orders, its news and its progress."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from towtank.common.arrays import Floats
from towtank.common.errors import InputError
from towtank.config.carriage import Row
from towtank.loop.carriage.limits import Limits
from towtank.mqtt import payloads
from towtank.service.orders import Action, Order
from towtank.service.programme import saved
from towtank.service.programme.agenda import Agenda, check_row
from towtank.service.programme.by_hand import ByHand
from towtank.service.programme.carriage import Carriage
from towtank.service.programme.clerk import Clerk, Steps
from towtank.service.programme.driven import SKIPPED, Driven
from towtank.service.programme.free import FreeRuns
from towtank.service.programme.kept import KeptFile
from towtank.service.programme.rows import Entry, Rows
from towtank.service.programme.water import Water
from towtank.service.world import World

if TYPE_CHECKING:
    from towtank.service.session import Session

TOPIC = "programme"
_REPEAT = 2.0  # s between messages while the rows do not change
_LONG = 15.0  # s after which a wait is said aloud, for whoever has neither table nor page


class Programme:
    def __init__(
        self, agenda: Agenda, session: "Session", world: World, on_done: Callable[[], None]
    ) -> None:
        rig, journal, tank, tick = session.rig, session.journal, session.tank, session.tick
        assert tank is not None
        self.agenda, self._rig, self._journal, self._tank = agenda, rig, journal, tank
        self._world, self._on_done = world, on_done
        self._rows, self._clerk = Rows(agenda.entries), Clerk(journal, tank, session.recordings)
        self._driven: Driven | None = None
        if rig.carriage is not None and rig.drives_carriage and tick is not None:
            carriage = Carriage(Limits.of(rig), agenda, world, journal, session.status, tank, tick)
            water = Water(rig.carriage, rig.model.mass, tank, journal)
            free = FreeRuns(rig, world, journal, tank, tick, agenda.measured)
            self._driven = Driven(self._rows, journal, tank, self._clerk, carriage, water, free)
        self._runner = self._driven or ByHand(self._rows, journal, tank, self._clerk)
        self._file = KeptFile(world, agenda.progress)
        self._steps, self._doing = self._run(), "Starting."
        self._told: tuple[Any, float] = None, -math.inf
        self._complained = self.is_over = False
        self._wait = "", math.inf
        """Its first words, and when to say it."""

    @property
    def busy(self) -> bool:
        return self._clerk.busy or (self._driven is not None and self._driven.free.apart.busy)

    @property
    def undone(self) -> list[Entry]:
        return [each for each in self._rows.entries if each.status != "done"]

    @property
    def _files(self) -> list[KeptFile]:
        position = self._driven and self._driven.carriage.file
        return [self._file, *([position] if position else [])]

    def is_stored(self) -> bool:
        return all(each.is_stored for each in self._files)

    def close(self) -> None:
        for each in self._files:
            each.close()

    def actions(self) -> dict[str, Action]:
        found: dict[str, Action] = {"pause": self._pause, "resume": self._pause}
        found |= {"skip": self._skip, "repeat": self._repeat, "add": self._add}
        if (driven := self._driven) and driven.carriage.file:
            found["locate"] = lambda order: driven.carriage.locate(
                payloads.number(order.get("position"))
            )
        return found

    def begin(self) -> None:
        """Before the first tick. A return trip may come first, and must not set the direction."""
        for text in self.agenda.notes:
            self._journal.notify(text)
        for text in self.agenda.warnings:
            self._journal.warn(text)
        if self._rig.acquisition.direction is None:
            entries = self._rows.entries
            self._tank.count("astern" if entries and entries[0].is_astern else "ahead")
        if self._driven is not None:
            self._driven.carriage.place_at_start()

    def took_samples(self, table: Floats) -> None:
        if self._driven is not None:
            self._driven.free.take(table)

    def reported(self) -> None:
        if self._driven is not None:
            self._driven.carriage.reported()
            self._driven.free.reported()

    def step(self) -> None:
        """A few times a second."""
        self._clerk.review()
        if not self.is_over:
            self._doing = next(self._steps, "")
            self.is_over = not self._doing
        self._tell()
        self._say_wait()
        if self._file.error and not self._complained:
            self._complained = True
            self._journal.warn(
                f"{self._file.path} cannot be written: {self._file.error}. After a restart, rows "
                "that are done would be towed again."
            )
        if self.is_over:
            self._on_done()

    def health(self) -> dict[str, Any]:
        runner, entries = self._runner, self._rows.entries
        found = {
            "driven": self._driven is not None,
            "paused": runner.paused,
            "doing": self._doing or "The programme is over.",
            "row": runner.current and runner.current.number,
            "done": len(entries) - len(self.undone),
            "rows": len(entries),
            "time_left": runner.time_left(),
            "carriage": None,
        }
        if self._driven is not None:
            state, travel = self._driven.carriage.state, self._driven.carriage.limits.travel
            found["carriage"] = {**state.place._asdict(), "speed": state.speed, "travel": travel}
        return found

    def rows(self) -> list[dict[str, Any]]:
        """As in the run's JSON, and on the topic."""
        folder = self.agenda.folder.absolute()
        return [
            {"row": each.number, **each.row.model_dump(), "status": each.status}
            | {"recording": each.recording and str(folder / each.recording)}
            | {key: getattr(each, key) for key in ("attempts", "reason", "skipped", "result")}
            for each in self._rows.entries
        ]

    def _run(self) -> Steps:
        """Without rows it waits for the operator's, until the run is ended."""
        endless = not self._rows.entries
        while self._rows.next or endless:
            if self._rows.next:
                yield from self._runner.run()
            if endless:
                yield "No row is due. Add one on the page."

    def _say_wait(self) -> None:
        words, now = re.split(r"[:.\d]", self._doing)[0], self._journal.clock()
        if words != self._wait[0] or self._driven is None or self._driven.carriage.is_under_way:
            self._wait = words, now + _LONG
        elif words and now > self._wait[1]:
            self._wait = words, math.inf
            self._journal.notify(self._doing)

    def _tell(self) -> None:
        measured = self._driven.free.measured if self._driven else None
        state, now = [[*vars(each).values()] for each in self._rows.entries], self._world.now()
        if (state, measured) != self._told[0]:
            model = saved.model_of(self._rig)
            progress = saved.Progress(
                rows=self._rows.entries, model=model, measured=measured, ship=self.agenda.ship
            )
            self._file.put(progress.model_dump_json(indent=1, exclude_none=True).encode())
        elif now < self._told[1] + _REPEAT:
            return
        self._told = (state, measured), now
        self._journal.publish(TOPIC, {"rows": self.rows()})

    def _pause(self, order: Order) -> None:
        self._runner.paused = order["action"] == "pause"

    def _entry(self, order: Order) -> Entry:
        number = payloads.typed(order.get("row"), int, type(None))
        if number is None and self._runner.current is not None:
            return self._runner.current
        if number is None:
            raise InputError("No row is under way. Give `row`.")
        return self._rows.numbered(number)

    def _skip(self, order: Order) -> None:
        entry, driven = self._entry(order), self._driven
        if not entry.is_due:
            raise InputError(f"{entry.title} is not due, so there is nothing to skip.")
        entry.skipped = True
        if driven is not None and entry is driven.current and driven.towing_since is not None:
            driven.carriage.halt(SKIPPED)

    def _repeat(self, order: Order) -> None:
        """A good tow is not thrown away for one that may never come: its repeat is a new row."""
        entry = self._entry(order)
        if entry.is_due:
            raise InputError(f"{entry.title} is still due.")
        self._check(entry.row)
        if entry.status == "done":
            self._rows.add(entry.row)
        else:
            entry.renew()

    def _add(self, order: Order) -> None:
        try:
            row = Row.model_validate({k: order[k] for k in Row.model_fields if k in order})
        except ValidationError as error:
            fault = error.errors()[0]
            key = "".join(f"`{each}`: " for each in fault["loc"][:1])
            text = fault["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"The row is refused: {key}{text}.") from None
        self._check(row)
        self._rows.add(row)

    def _check(self, row: Row) -> None:
        measured = self._driven is not None and self._driven.free.measured is not None
        coming = any((each.row.speed or 0) > 0 for each in self._rows.due)
        try:
            check_row(self._rig, row, measured or coming)
        except InputError as error:
            raise InputError(f"The row is refused: {error}") from None
