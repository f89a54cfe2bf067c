"""Offline questions asked of files and rigs."""
