"""The whole service in one process, on a made-up clock, network, disk and ports.

Only the shells are replaced. `Day` is one run, which a test can script; `plan` draws a whole day
from a seed; and `invariants` holds every day to the same rules.
"""
