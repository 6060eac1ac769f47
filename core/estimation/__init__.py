"""Refinement, outliers, constraints and the choice between shapes.

`search.py` is the place to start. The data is scaled to size 1, so every length here is a
share of the selection's size.
"""
