"""The processes that stand for hardware."""
