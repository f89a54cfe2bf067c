"""The closed loop at its fixed rate."""
