"""The link to a broker, and what may arrive over it."""
