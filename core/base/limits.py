"""Limits that the interface shows too. Blender needs these before scipy is loaded."""

LARGEST = 1e100  # Of a record's numbers: above any coordinate's square, and safe to square.
MOST_ELEMENTS = 20_000_000  # Faces or vertices of an object. Clean Up Part would add 17 GB.
MOST_COUNT = 128  # Control points in one direction of a surface,
MOST_CONTROLS = 4096  # and in all.
MOST_BEZIER_COUNT = 12  # Past this the normal equations lose all their digits.
MOST_DEGREE = 5  # Of a B-spline. Blender's interface stops there.
MOST_CURVE_COUNT = 1000
MOST_POLYNOMIAL_DEGREE = 20
MOST_IMPLICIT_DEGREES = {2: MOST_POLYNOMIAL_DEGREE, 3: 16}  # By the number of variables.
LEAST_RESOLUTION, RESOLUTION, MOST_RESOLUTION = 8, 80, 400  # Cells along an implicit surface.

# Fits run on data scaled to size 1. There, a radius of this much bulges by about 1e-5, which is
# flat for every purpose; without a limit, a sphere fitted to a plane would grow for ever.
HORIZON = 1e4
