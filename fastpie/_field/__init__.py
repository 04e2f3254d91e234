"""Kernels between images and solvers: the right side going in, the picture coming out."""
