"""The loads on a vessel. Each is a callable that the model puts in its list."""
