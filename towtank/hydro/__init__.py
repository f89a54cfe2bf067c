"""Formulas: water, friction, resistance, scaling and propellers."""
