"""The controller under test, in a process of its own."""
