"""Fit Curve: lines, conics, polynomials and B-splines through chains of vertices."""
