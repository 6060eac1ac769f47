"""Fit Freeform Surface: parameters for any selection, a spline over them, and its mesh."""
