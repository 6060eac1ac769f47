"""Direct algebraic fits in any dimension: one small matrix problem each, and no first guess.

The first estimate of every shape's axis is made in `axis_estimates.py`.
"""
