"""Limits on input and options. The interface shows them, and needs them before scipy is loaded."""

LARGEST = 1e100  # Bounds a record's numbers: above any coordinate's square, and safe to square.
MAX_ELEMENTS = 20_000_000  # Faces or vertices of an object. Clean Up Part would add 17 GB.
MAX_COUNT = 128  # Control points in one direction of a surface.
MAX_CONTROLS = 4096  # Control points of a whole surface.
MAX_BEZIER_COUNT = 12  # Control points a direction. With more, the normal equations break down.
MAX_DEGREE = 5  # The highest B-spline degree that Blender's interface offers.
MAX_CURVE_COUNT = 1000  # Control points of a curve. A limit on the work.
MAX_POLYNOMIAL_DEGREE = 20  # For parametric and implicit curves.
MAX_IMPLICIT_DEGREES = {2: MAX_POLYNOMIAL_DEGREE, 3: 16}  # By the number of variables.
MIN_RESOLUTION, RESOLUTION, MAX_RESOLUTION = 8, 80, 400  # Cells along an implicit surface.
DEFAULT_EVENNESS = 0.3  # Of a subdivision cage, from 0 to 1.

# Fits run on data scaled to size 1. There, a radius of this much bulges by about 1e-5, which is
# flat for every purpose; without a limit, a sphere fitted to a plane would grow forever.
MAX_RADIUS = 1e4
