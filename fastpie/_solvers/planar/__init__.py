"""The multigrid of `multigrid`, on one channel at a time, for masks that fill their box."""
