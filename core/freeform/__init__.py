"""Fit Freeform Surface: parameterize a selection, fit a B-spline surface, and mesh the surface."""
