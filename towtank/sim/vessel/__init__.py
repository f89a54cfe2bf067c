"""The vessel: its body, its forces and its drivetrain."""
