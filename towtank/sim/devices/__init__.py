"""How simulated hardware behaves."""
