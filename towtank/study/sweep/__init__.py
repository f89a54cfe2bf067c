"""Many simulations, scenarios or fits at once."""
