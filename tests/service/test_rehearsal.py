"""A few of the days of `make rehearse`."""

import pytest
from rehearsal.plan import rehearse

SEEDS = [*range(10), *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(10, 30))]


@pytest.mark.parametrize("seed", SEEDS)
def test_day_holds_the_invariants(seed):
    assert rehearse(seed).summary["recordings"]


def test_same_seed_gives_the_same_day():
    first, second = rehearse(101), rehearse(101)
    assert first.witness.messages == second.witness.messages
    assert first.summary == second.summary
