"""Timing side by side, and one line for each comparison."""

import time

import numpy as np


def side_by_side(*jobs, rounds=7):
    """Each job's median seconds. A job returns the work to time, so that its set-up is free."""
    times = np.empty((rounds, len(jobs)))
    for turn in range(rounds):
        for place, job in enumerate(jobs):
            work, start = job(), time.perf_counter()
            work()
            times[turn, place] = time.perf_counter() - start
    return np.median(times, axis=0).tolist()


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def report(what, text, met=None):
    print(f"{'' if met is None else 'met' if met else 'MISSED':<8}{what}: {text}", flush=True)


def compare(what, ours, theirs, peer, most=None):
    """`most` is the highest ratio that meets the aim."""
    aim = "" if most is None else f", aim {most:.2g}"
    text = f"{duration(ours)} beside {duration(theirs)} for {peer}: ratio {ours / theirs:.2f}{aim}"
    report(what, text, None if most is None else ours <= most * theirs)
