"""The options of an implicit fit, checked."""

from dataclasses import dataclass

from ..algebraic.polynomial import term_count
from ..base.errors import FitError, require_amount, require_count, require_one_of
from ..base.limits import MAX_IMPLICIT_DEGREES
from .linear_fits import METHODS, LinearMethod

_MAX_AUTO_DEGREES = {2: 16, 3: 12}  # By dimension. A work limit, unless a tolerance asks for more.


@dataclass(frozen=True, kw_only=True)
class ImplicitRequest:
    degree: int = 0
    method: str = "MIN_MAX"
    tolerance: float = 0.0
    smoothing: float = 0.15
    refine: bool = True
    extent: str = "AUTO"

    def __post_init__(self) -> None:
        require_one_of("method", self.method, METHODS)
        require_one_of("extent", self.extent, ("AUTO", "CLOSED", "SELECTION"))
        require_amount("tolerance", self.tolerance)
        require_amount("smoothing", self.smoothing, 1.0)

    @property
    def linear_method(self) -> LinearMethod:
        return LinearMethod(method=self.method, ridge=0.1 * self.smoothing**8)

    def degrees(self, dimension: int, vertices: int) -> list[int]:
        """List the degrees to try. Automatic ones are even, since only those can close."""
        require_count("degree", self.degree, 0, MAX_IMPLICIT_DEGREES[dimension])
        if self.degree and not self.tolerance:
            degrees = [self.degree]
        else:
            limits = MAX_IMPLICIT_DEGREES if self.tolerance else _MAX_AUTO_DEGREES
            degrees = list(range(2, limits[dimension] + 1, 2))
        if vertices < (needed := term_count(dimension, degrees[0])):
            is_high = degrees[0] > 2
            remedy = "Lower the degree, or select more" if is_high else "Select more, or subdivide"
            raise FitError(
                f"{vertices} separate vertices are too few for degree {degrees[0]}, "
                f"which needs {needed}. {remedy}"
            )
        return [degree for degree in degrees if term_count(dimension, degree) <= vertices]
