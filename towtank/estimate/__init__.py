"""Samples to b, c and mass: stages, recursive least squares and intervals."""
