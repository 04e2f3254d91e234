"""The planar engine: a 5-point multigrid, a channel at a time, for masks that fill their box."""
