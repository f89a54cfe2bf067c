"""Bytes to calibrated samples: protocols, ports, clocks, recordings and files."""
