"""Drives the carriage: its profiles, where it is, and what stops it."""
