"""The options of Fit Freeform Surface, checked, and the control net that they ask for."""

from dataclasses import dataclass

import numpy as np

from ..base.errors import FitError, require_amount, require_count, require_one_of
from ..base.limits import MAX_BEZIER_COUNT, MAX_CONTROLS, MAX_COUNT, MAX_DEGREE
from ..splines.basis import Basis, Knots
from ..splines.sizing import NetRequest
from .parameterization import PARAMETERIZATIONS, Layout

_MAX_AUTO_CONTROLS = 1600  # A work limit on control points, when no tolerance asks for more.
# A net is there to be edited, so the larger it is, the more it may miss. One of 13 x 13 stops at a
# thousandth of the size, which is a pixel when the surface fills the screen.
_ERROR_PER_CONTROL = 6e-6
_FIRST_BEZIER_COUNT = 4  # A Bézier patch starts as a bicubic.
_FIRST_CLOSED_COUNT = 8  # Control points around a tube. Too few cannot make it round.


@dataclass(frozen=True, kw_only=True)
class FreeformRequest:
    kind: str = "BSPLINE"
    count_u: int = 0
    count_v: int = 0
    degree_u: int = 3
    degree_v: int = 3
    tolerance: float = 0.0
    smoothing: float = 0.15
    norm: str = "LEAST_SQUARES"
    parameterization: str = "AUTO"
    sampling: str = "AUTO"
    robust: bool = True
    refine: bool = True
    per_coordinate: bool = False

    def __post_init__(self) -> None:
        require_one_of("kind", self.kind, ("BSPLINE", "BEZIER"))
        require_one_of("norm", self.norm, ("LEAST_SQUARES", "MINIMAX"))
        require_one_of("parameterization", self.parameterization, PARAMETERIZATIONS)
        require_one_of("sampling", self.sampling, ("AUTO", "FACES", "VERTICES"))
        require_amount("tolerance", self.tolerance)
        require_amount("smoothing", self.smoothing, 1.0)
        noun = "Bézier's count" if self.kind == "BEZIER" else "count"
        for side, degree, count in zip("UV", self._degrees, self._counts, strict=True):
            require_count(f"degree in {side}", degree, 1, MAX_DEGREE)
            if count:
                require_count(f"{noun} in {side}", count, 2, self._max_count)
        if np.prod(self._counts) > MAX_CONTROLS:
            raise FitError(
                f"A net of {self.count_u} x {self.count_v} is past the limit of {MAX_CONTROLS} "
                "control points. Lower a count, or fit a smaller part"
            )

    @property
    def _degrees(self) -> tuple[int, int]:
        return self.degree_u, self.degree_v

    @property
    def _counts(self) -> tuple[int, int]:
        """The fixed numbers of control points along u and v, with 0 where the fit chooses."""
        return (0, 0) if self.tolerance else (self.count_u, self.count_v)

    @property
    def _max_count(self) -> int:
        return MAX_BEZIER_COUNT if self.kind == "BEZIER" else MAX_COUNT

    @property
    def is_per_coordinate(self) -> bool:
        """Whether to solve the linear program of Marzais et al. for each coordinate."""
        return self.norm == "MINIMAX" and self.per_coordinate

    def _first_knots(self, count: int, degree: int, closed: bool) -> Knots:
        if self.kind == "BEZIER":
            count = count or _FIRST_BEZIER_COUNT
            return Knots(count, count - 1, False)
        if closed:
            count = max(count, 3) if count else max(degree + 1, _FIRST_CLOSED_COUNT)
        count = count or degree + 1
        return Knots(count, min(degree, count - 1), closed)

    def net_request(self, layout: Layout, vertex_count: int, size: float) -> NetRequest:
        """Return the control net to start from, and how far it may grow, for data of size 1."""
        knots = tuple(map(self._first_knots, self._counts, self._degrees, (layout.closed, False)))
        if self.tolerance:
            max_controls = min(MAX_CONTROLS, 2 * vertex_count)
        else:
            max_controls = min(_MAX_AUTO_CONTROLS, vertex_count)
        sides = zip(knots, self._counts, strict=True)
        return NetRequest(
            first=Basis(knots, layout.pinched),
            max_counts=tuple(first.count if fixed else self._max_count for first, fixed in sides),
            max_total=max_controls,
            tolerance=self.tolerance / size,
            error_per_control=_ERROR_PER_CONTROL,
            is_bezier=self.kind == "BEZIER",
            is_minimax=self.norm == "MINIMAX" and not self.per_coordinate,
            robust=self.robust and self.norm != "MINIMAX" and not self.tolerance,
            refine=self.refine and not self.is_per_coordinate,
        )
