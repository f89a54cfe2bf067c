"""The loads on a vessel. Each is a callable that `sim.vessel` puts in its list."""
