"""Turns checked images and a placement into an equation for the solvers, and back."""
