"""What is simulated: the vessel, and the devices."""
