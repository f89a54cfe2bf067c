"""A free run under the ship's own governor, engine and propeller, at full scale."""
