"""Keeps the forecast for a rig's `ship` rows, since a running service cannot wait for one."""

import contextlib
from typing import TYPE_CHECKING

from towtank.common.errors import InputError
from towtank.config.rig import Rig

if TYPE_CHECKING:
    from towtank.loop.ship.plan import ShipRows

_kept: list["ShipRows"] = []


def ship_rows(rig: Rig) -> "ShipRows":
    """InputError if the rig can have no such row."""
    if rig.vessel is None or rig.vessel.propeller is None:
        raise InputError("`thrust: ship` needs a `vessel` with a `propeller`.")
    if not (_kept and _kept[0].rig is rig):
        from towtank.loop.ship.plan import ShipRows  # slow to import, and most rigs have no ship

        _kept[:] = [ShipRows(rig)]
    return _kept[0]


def foresee(rig: Rig) -> None:
    """Before the run begins, as the operator may add such a row."""
    with contextlib.suppress(InputError):
        ship_rows(rig)
