"""The options of Fit Freeform Surface, checked, and the net that they ask for."""

from dataclasses import dataclass

import numpy as np

from ..base.errors import FitError, require_amount, require_count, require_one_of
from ..base.limits import MOST_BEZIER_COUNT, MOST_CONTROLS, MOST_COUNT, MOST_DEGREE
from ..splines.basis import Basis, Knots
from ..splines.sizing import NetRequest
from .parameterization import PARAMETERIZATIONS, Layout

_MOST_UNASKED = 1600  # Control points, when no tolerance asks for more.
_FIRST_COUNT, _FIRST_COUNT_ROUND = 4, 8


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
        for side in "uv":
            require_count(
                f"degree in {side.upper()}", getattr(self, f"degree_{side}"), 1, MOST_DEGREE
            )
            if count := self._counts["uv".index(side)]:
                noun = "Bézier's count" if self.kind == "BEZIER" else "count"
                require_count(f"{noun} in {side.upper()}", count, 2, self._most)
        if np.prod(self._counts) > MOST_CONTROLS:
            raise FitError(
                f"A net of {self.count_u} x {self.count_v} is past the limit of {MOST_CONTROLS} "
                "control points. Lower a count, or fit a smaller part"
            )

    @property
    def _counts(self) -> tuple[int, int]:
        return (0, 0) if self.tolerance else (self.count_u, self.count_v)

    @property
    def _most(self) -> int:
        return MOST_BEZIER_COUNT if self.kind == "BEZIER" else MOST_COUNT

    @property
    def is_papers_program(self) -> bool:
        return self.norm == "MINIMAX" and self.per_coordinate

    def plan(self, layout: Layout, vertices: int, size: float) -> NetRequest:
        is_bezier, knots = self.kind == "BEZIER", []
        closed = layout.closed and not is_bezier, False
        for asked, degree, is_closed in zip(
            self._counts, (self.degree_u, self.degree_v), closed, strict=True
        ):
            fewest = _FIRST_COUNT if is_bezier else max(degree + 1, _FIRST_COUNT_ROUND * is_closed)
            count = max(asked or fewest, 3 * is_closed)
            knots.append(
                Knots(count, count - 1 if is_bezier else min(degree, count - 1), is_closed)
            )
        return NetRequest(
            first=Basis(tuple(knots), layout.pinched),
            most=tuple(
                one.count if asked else self._most
                for one, asked in zip(knots, self._counts, strict=True)
            ),
            most_in_all=min(MOST_CONTROLS, 2 * vertices)
            if self.tolerance
            else min(_MOST_UNASKED, vertices),
            tolerance=self.tolerance / size,
            is_bezier=is_bezier,
            is_minimax=self.norm == "MINIMAX" and not self.per_coordinate,
            robust=self.robust and self.norm != "MINIMAX" and not self.tolerance,
            refine=self.refine and not self.is_papers_program,
        )
