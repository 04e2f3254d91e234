"""Aggregation multigrid inside conjugate gradients, for any weights on the edges of a grid."""
