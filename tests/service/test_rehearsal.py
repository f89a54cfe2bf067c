"""A few of the days of `make rehearse`."""

import pytest
from rehearsal.plan import rehearse
from support import seeds


@pytest.mark.parametrize("seed", seeds(6, 30))
def test_day_holds_the_invariants(seed):
    assert rehearse(seed).summary["recordings"]


def test_same_seed_gives_the_same_day():
    first, second = rehearse(101), rehearse(101)
    assert first.witness.messages == second.witness.messages
    assert first.summary == second.summary
