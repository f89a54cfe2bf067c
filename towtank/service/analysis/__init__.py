"""Samples into results."""
