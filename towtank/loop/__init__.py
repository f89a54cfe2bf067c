"""The closed loop, which drives real actuators as well as simulated ones."""
