"""What a run sets out to tow: the rows, checked against the rig, less what earlier runs did."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from towtank.common.errors import InputError
from towtank.config.carriage import CARRIAGE, Row
from towtank.config.instruments import signed_terms
from towtank.config.rig import Rig
from towtank.loop.carriage.limits import Limits
from towtank.loop.carriage.motion import Span
from towtank.loop.carriage.moves import tow_for
from towtank.service.programme import free, saved
from towtank.service.programme.rows import Entry, resumed


@dataclass
class Agenda:
    entries: list[Entry]
    folder: Path
    """Of the recordings."""
    progress: Path
    position: Path | None = None
    """Where the carriage's place is stored, if nothing else could tell it after a restart."""
    place: Span | None = None
    measured: dict[str, Any] | None = None
    """What a tow has measured for the free runs."""
    ship: str | None = None
    """The digest of the ship that sailed the first `ship` row, or that will."""
    is_resumed: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def check_row(rig: Rig, row: Row, mass_will_be_known: bool) -> None:
    if row.thrust is not None:
        if not rig.drives_carriage:
            raise InputError("a free run needs a carriage that the service drives.")
        if not mass_will_be_known:
            raise InputError(
                "a free run needs a measured mass. Put a tow ahead at a set speed first."
            )
        free.check_row(rig, row)
    elif abs(row.speed or 0.0) <= (rest := rig.acquisition.rest_speed):
        raise InputError(f"{row.speed:g} m/s counts as rest: `acquisition.rest_speed` is {rest:g}.")
    elif rig.carriage is not None:
        tow_for(row, Limits.of(rig))


def _check_rig(rig: Rig) -> None:
    if CARRIAGE in rig.actuators and not rig.drives_carriage:
        raise InputError(
            "carriage: to be driven, it needs `travel`, `max_speed` and `max_acceleration`."
        )
    for channel in (*signed_terms(rig.acquisition.force), "speed"):
        if channel not in rig.channels:
            raise InputError(f"A programme needs `{channel}`, and no instrument gives it.")
    real = len(rig.simulated_instruments) < len(rig.instruments)
    if real and CARRIAGE in rig.simulated_actuators:
        raise InputError(
            "actuators.carriage.source: a simulated carriage cannot pull a real model. Give `mqtt`."
        )


def prepare(
    rig: Rig,
    rows: Sequence[tuple[str, Row]],
    name: str | None,
    folder: Path,
    *,
    home: Path | None = None,
    afresh: bool = False,
    read: Callable[[Path], bytes | None] = saved.read,
    exists: Callable[[Path], bool] = Path.is_file,
) -> Agenda:
    """Each row comes with its place in the file of that `name`. It is None for the rig's own.

    `home` keeps the carriage's position, if the recordings go elsewhere: it is the same carriage.
    """
    _check_rig(rig)
    stem = rig.name if name is None else f"{rig.name}-{name}"
    agenda = Agenda([], folder, folder / f"{stem}.progress.json")
    earlier = None if afresh else saved.progress_from(read(agenda.progress), agenda.progress)
    if earlier and name is None and not rig.real_actuators and earlier.is_over:
        earlier = None  # a demonstration begins again
    agenda.entries = resumed([row for _, row in rows], earlier.rows if earlier else [])
    if rig.holds_ship:
        agenda.ship = saved.ship_of(rig, read(rig.governor.file) if rig.governor.file else None)
    if earlier is not None:
        _take_over(agenda, earlier, rig, exists)
    known, faults = agenda.measured is not None, []
    places = [where for where, _ in rows]
    for entry in (each for each in agenda.entries if each.is_due):
        try:
            check_row(rig, entry.row, known)
        except InputError as error:
            if entry.added:
                entry.status, entry.reason = "failed", saved.sentence(str(error))
            else:
                faults.append(f"{places[entry.number - 1]}: row {entry.number}: {error}")
        known |= (entry.row.speed or 0.0) > 0
    if faults:
        more = [f"And {len(faults) - 10} more rows."] if len(faults) > 10 else []
        raise InputError("\n".join(faults[:10] + more))
    if CARRIAGE in rig.real_actuators and "position" not in rig.channels:
        agenda.position = (home or folder) / f"{rig.name}.position.json"
        agenda.place = saved.place_from(read(agenda.position), agenda.position)
        low, high = agenda.place
        where = f"{low:.2f} m" if high - low < 0.01 else f"between {low:.2f} and {high:.2f} m"
        agenda.notes.append(f"With no `position` channel, the carriage is taken to be at {where}.")
    return agenda


def _take_over(
    agenda: Agenda, earlier: saved.Progress, rig: Rig, exists: Callable[[Path], bool]
) -> None:
    agenda.is_resumed = True
    done = [each for each in agenda.entries if each.status == "done"]
    for entry in done[:]:
        if not exists(agenda.folder / (entry.recording or "")):
            agenda.warnings.append(f"{entry.title} is towed again: {entry.recording} is gone.")
            entry.renew()
            entry.recording = None
            done.remove(entry)
    if earlier.model == saved.model_of(rig):
        agenda.measured = earlier.measured
    elif done:
        agenda.warnings.append(
            "The rig's `model` has changed since the rows that are done. If it is another hull "
            "or load, give --afresh."
        )
    if earlier.ship not in (None, agenda.ship) and any(each.row.thrust == "ship" for each in done):
        agenda.ship = earlier.ship
        agenda.warnings.append(
            "The ship, its route or its controller has changed since a `ship` row was done, and "
            "that row's figures are the old ones. --afresh tows every row again."
        )
    if done:
        agenda.notes.append(
            f"{len(done)} of {len(agenda.entries)} rows are done already, by {agenda.progress}. "
            "--afresh tows them again."
        )
