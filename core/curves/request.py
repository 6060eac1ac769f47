"""The options of Fit Curve, checked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.errors import FitError, require_amount, require_count, require_one_of
from ..base.limits import MAX_CURVE_COUNT, MAX_DEGREE, MAX_POLYNOMIAL_DEGREE

# The shapes that need no order, the simplest first, with the vertices that determine each.
SIMPLE_SHAPES = {"LINE": 2, "CIRCLE": 3, "PARABOLA": 4, "ELLIPSE": 5, "HYPERBOLA": 5}
SHAPES = ("AUTO", *SIMPLE_SHAPES, "CONIC_SPLINE", "POLYNOMIAL", "BSPLINE", "IMPLICIT")
_DEFAULT_DEGREE = 3  # The lowest at which a B-spline's curvature is continuous.


@dataclass(frozen=True, kw_only=True)
class CurveRequest:
    shape: str = "AUTO"
    degree: int = 0
    method: str = "MIN_MAX"
    count: int = 0
    tolerance: float = 0.0
    smoothing: float = 0.15
    corner_angle: float = np.radians(50)
    pin_ends: bool = False
    end_edges: bool = False
    axis_degrees: Sequence[int] = (0, 0, 0)
    axis_weights: Sequence[float] = (1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        require_one_of("shape", self.shape, SHAPES)
        require_amount("tolerance", self.tolerance)
        require_amount("smoothing", self.smoothing, 1.0)
        require_amount("corner angle", self.corner_angle)
        max_degree = MAX_DEGREE if self.shape in ("AUTO", "BSPLINE") else MAX_POLYNOMIAL_DEGREE
        require_count("degree", self.degree, 0, max_degree)
        if self.count:
            require_count("count", self.count, 2, MAX_CURVE_COUNT)
        if np.shape(self.axis_degrees) != (3,) or np.shape(self.axis_weights) != (3,):
            raise FitError("The axes' degrees and weights must be three numbers each")
        for axis, degree, weight in zip("XYZ", self.axis_degrees, self.axis_weights, strict=True):
            require_count(f"degree in {axis}", degree, 0, MAX_POLYNOMIAL_DEGREE)
            require_amount(f"weight of {axis}", weight)
            if weight == 0:
                raise FitError(f"The weight of {axis} is 0. Keep it above 0")

    @property
    def spline_degree(self) -> int:
        return self.degree or _DEFAULT_DEGREE

    @property
    def degrees(self) -> list[int]:
        return [degree or self.spline_degree for degree in self.axis_degrees]

    @property
    def fewest_vertices(self) -> int:
        if self.shape == "POLYNOMIAL":
            return max(self.degrees) + 1
        return SIMPLE_SHAPES.get(self.shape, 3 if self.shape == "CONIC_SPLINE" else 2)
