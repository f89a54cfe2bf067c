"""The rig schema, its loader and the presets."""
