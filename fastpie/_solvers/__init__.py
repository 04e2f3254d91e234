"""Solvers for the Poisson equation on a set of pixels. They know nothing of images."""
