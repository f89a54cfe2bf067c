"""Streaming filters and spike rejection."""
