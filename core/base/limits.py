"""Limits on input and options. The interface shows them, and needs them before scipy is loaded."""

LARGEST = 1e100  # Bounds a record's numbers: above any coordinate's square, and safe to square.
MOST_ELEMENTS = 20_000_000  # Faces or vertices of an object. Clean Up Part would add 17 GB.
MOST_COUNT = 128  # Control points in one direction of a surface.
MOST_CONTROLS = 4096  # Control points of a whole surface.
MOST_BEZIER_COUNT = 12  # Control points a direction. With more, the normal equations break down.
MOST_DEGREE = 5  # The highest B-spline degree that Blender's interface offers.
MOST_CURVE_COUNT = 1000  # Control points of a curve. A limit on the work.
MOST_POLYNOMIAL_DEGREE = 20  # For parametric and implicit curves.
MOST_IMPLICIT_DEGREES = {2: MOST_POLYNOMIAL_DEGREE, 3: 16}  # By the number of variables.
LEAST_RESOLUTION, RESOLUTION, MOST_RESOLUTION = 8, 80, 400  # Cells along an implicit surface.

# Fits run on data scaled to size 1. There, a radius of this much bulges by about 1e-5, which is
# flat for every purpose; without a limit, a sphere fitted to a plane would grow forever.
HORIZON = 1e4
