"""A whole part as a boundary representation, with its polygon mesh and its STEP text.

Start at `rebuilding.py`.
"""
