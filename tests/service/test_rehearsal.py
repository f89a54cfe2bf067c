"""A few of the days of `make rehearse`."""

import pytest
from rehearsal.plan import rehearse
from rehearsal.tank import plan as tank
from support import seeds

FOUND = [257, 435]
"""They found an outage taken for a slow rate, and an expiry undone between two ticks."""
FOUND_IN_THE_TANK = [
    pytest.param(seed, marks=pytest.mark.exhaustive) for seed in (67, 123, 535, 555, 1268, 1479)
]
"""A move's first speed taken for the feedback's offset; a false trip for a late position; a return
in a row's recording; a place left in doubt by a clean end; feedback that froze while it braked; and
a row done without its plateau."""


@pytest.mark.parametrize("seed", [*FOUND, *seeds(4, 30)])
def test_day_holds_the_invariants(seed):
    assert rehearse(seed).summary["recordings"]


def test_same_seed_gives_the_same_day():
    first, second = rehearse(101), rehearse(101)
    assert first.witness.messages == second.witness.messages
    assert first.summary == second.summary


@pytest.mark.parametrize("seed", [*seeds(1, 30), *FOUND_IN_THE_TANK])
def test_tank_day_holds_the_invariants(seed):
    assert tank.rehearse(seed).summary["programme"]


@pytest.mark.exhaustive
def test_same_seed_gives_the_same_tank_day():
    first, second = tank.rehearse(5), tank.rehearse(5)
    assert (first.witness.tows, first.summary) == (second.witness.tows, second.summary)
