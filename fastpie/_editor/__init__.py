"""The window of `fastpie edit`. It uses the public API alone."""
