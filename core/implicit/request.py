"""The options of an implicit fit, checked."""

from dataclasses import dataclass

from ..algebraic.polynomial import term_count
from ..base.errors import FitError, require_amount, require_count, require_one_of
from ..base.limits import MOST_IMPLICIT_DEGREES
from .linear_fits import METHODS, LinearMethod

_MOST_AUTOMATIC = {2: 16, 3: 12}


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
    def recipe(self) -> LinearMethod:
        return LinearMethod(method=self.method, ridge=0.1 * self.smoothing**8)

    def degrees(self, dimension: int, vertices: int) -> list[int]:
        """Those to try in turn. Only even ones can close."""
        most = MOST_IMPLICIT_DEGREES[dimension]
        require_count("degree", self.degree, 0, most)
        if self.degree and not self.tolerance:
            degrees = [self.degree]
        else:
            degrees = list(
                range(2, (most if self.tolerance else _MOST_AUTOMATIC[dimension]) + 1, 2)
            )
        if vertices < (needed := term_count(dimension, degrees[0])):
            remedy = (
                "Lower the degree, or select more"
                if degrees[0] > 2
                else "Select more, or subdivide"
            )
            raise FitError(
                f"{vertices} separate vertices are too few for degree {degrees[0]}, "
                f"which needs {needed}. {remedy}"
            )
        return [degree for degree in degrees if term_count(dimension, degree) <= vertices]
