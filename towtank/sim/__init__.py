"""The vessel, its propulsion, the closed loop, and how simulated devices behave."""
