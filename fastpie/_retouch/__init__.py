"""Everyday jobs on top of the ordinary clone: gain, kept colour, pasting back and healing."""
