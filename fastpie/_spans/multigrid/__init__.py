"""Geometric multigrid with Galerkin coarse operators, on whole levels or on bands along the rim."""
