"""Controllers and the rules that keep actuators safe."""
