"""python -m rehearsal [bench|tank] [FIRST_SEED [COUNT]]

Without a kind of day it rehearses both. With a count of 1 it tells all that happened.
"""

import multiprocessing
import sys
import traceback
from collections import Counter
from functools import partial

from rehearsal import plan
from rehearsal.invariants import is_good
from rehearsal.tank import plan as tank_plan


def _bench(day):
    return Counter(
        tows=len(day.summary["tows"]),
        good=sum(map(is_good, day.summary["tows"])),
        recordings=len(day.summary["recordings"]),
        real=int(day.drive is not None),
        armings=sum(event["state"] == "running" for event in day.events("state")),
        trips=len(day.summary["trips"]),
    )


def _tank(day):
    rows = day.summary["programme"]
    return Counter(
        runs=day.runs,
        rows=len(rows),
        done=sum(row["status"] == "done" for row in rows),
        failed=sum(row["status"] == "failed" for row in rows),
        free=sum(row["status"] == "done" and row["thrust"] is not None for row in rows),
        tows=len(day.witness.tows),
        trips=sum(event["state"] == "tripped" for event in day.events("state")),
    )


KINDS = {"bench": (plan.rehearse, _bench), "tank": (tank_plan.rehearse, _tank)}


def one(kind, seed):
    rehearse, count = KINDS[kind]
    try:
        day = rehearse(seed)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        print(f"{kind} {seed}: {error!r:.200} in {place.name}, line {place.lineno}", flush=True)
        return Counter(days=1, failures=1)
    return Counter(days=1, faults=len(day.witness.faults)) + count(day)


def main(kind, first=0, count=2000):
    if count == 1:
        print(*KINDS[kind][0](first).notices, sep="\n")
        return 0
    with multiprocessing.Pool() as pool:
        days = pool.imap_unordered(partial(one, kind), range(first, first + count), 5)
        totals = sum(days, Counter())
    names = dict.fromkeys([*totals, "failures"])
    print(f"{kind}:", ", ".join(f"{totals[name]} {name}" for name in names), flush=True)
    return int(totals["failures"] > 0)


if __name__ == "__main__":
    kinds = [word for word in sys.argv[1:2] if word in KINDS]
    numbers = [int(word) for word in sys.argv[1 + len(kinds) :]]
    sys.exit(max([main(kind, *numbers) for kind in kinds or KINDS]))
