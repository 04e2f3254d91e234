"""Which engine takes a scene, and the steps that they all share."""
