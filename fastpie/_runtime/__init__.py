"""Compile policy, vector arithmetic and threads. Knows nothing of images or equations."""
