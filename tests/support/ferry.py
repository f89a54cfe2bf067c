"""The `ferry-model` preset, as the service's tests use it."""

from support import sets

TANK_ONLY = sets(vessel="null", actuators="null")
SHORT_TOW = sets(simulation__rest=3, simulation__acceleration=0.25, simulation__plateau=6)
SHORT_TOW += sets(simulation__force_noise=1, loop__rate=20)


def near_the_ferry(estimate):
    for key, truth in (("b", 4.81), ("c", -0.28), ("total_mass", 25.5)):
        half = (estimate[key]["high"] - estimate[key]["low"]) / 2
        assert abs(estimate[key]["value"] - truth) < 2 * half < 2
