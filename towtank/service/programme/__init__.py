"""Runs a day's tows: each row is towed, judged, repeated if need be, and ticked off."""
