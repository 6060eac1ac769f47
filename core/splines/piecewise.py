"""A B-spline as one polynomial for each cell between its knots.

Horner's rule gives a point and its tangents from that form in one pass. Projecting a dense scan
needs all three, for which scipy takes five times as long.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import factorial

import numpy as np
from scipy.interpolate import BSpline, NdBSpline

from ..base.arrays import Floats, Index, chunks

_CHUNK = 2048  # Parameters. Their cells' coefficients still fit the processor's cache.


@dataclass(frozen=True, eq=False)
class PiecewisePolynomial:
    breaks: tuple[Floats, ...]  # The distinct knots in each direction.
    coefficients: Floats  # (powers of u, [powers of v,] coordinates, cells), about their middles.

    @classmethod
    def of(cls, spline: NdBSpline) -> "PiecewisePolynomial":
        coefficients, all_breaks, count = spline.c, [], len(spline.t)
        for knots, degree in zip(spline.t, spline.k, strict=True):
            breaks, terms = _taylor_terms(knots.tobytes(), int(degree))
            coefficients = np.tensordot(coefficients, terms, (0, 2))
            all_breaks.append(breaks)
        powers, spans = range(1, 2 * count, 2), range(2, 2 * count + 1, 2)
        coefficients = coefficients.transpose(*powers, 0, *spans)
        flat = coefficients.reshape(*coefficients.shape[: count + 1], -1)
        return cls(tuple(all_breaks), np.ascontiguousarray(flat))

    def jet(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The points (n, 3) at parameters (n, d), and their derivatives (n, d, 3)."""
        count, dimension = parameters.shape
        values = np.empty((count, dimension + 1, self.coefficients.shape[-2]))
        for run in chunks(count, _CHUNK):
            cells, offsets = np.zeros(1, Index), []
            for breaks, column in zip(self.breaks, parameters[run].T, strict=True):
                spans = breaks[1:-1].searchsorted(column, "right")
                cells = cells * (len(breaks) - 1) + spans
                offsets.append(column - (breaks[spans] + breaks[spans + 1]) / 2)
            value, slope = _horner(self.coefficients.take(cells, axis=-1), offsets[0])
            if dimension == 2:
                slope = _horner(slope, offsets[1])[0]
                value, values[run, 2].T[:] = _horner(value, offsets[1])
            values[run, 0], values[run, 1] = value.T, slope.T
        return values[:, 0], values[:, 1:]


def _horner(coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The value and the derivative of polynomials whose powers run along the first axis."""
    slope = coefficients[-1].copy()
    value = slope * x + coefficients[-2]
    for coefficient in coefficients[-3::-1] if len(coefficients) > 2 else ():
        slope *= x
        slope += value
        value *= x
        value += coefficient
    return value, slope


@lru_cache(64)
def _taylor_terms(knot_bytes: bytes, degree: int) -> tuple[Floats, Floats]:
    """The breaks, and each basis function's Taylor terms (powers, spans, controls) between them."""
    knots = np.frombuffer(knot_bytes)
    breaks = np.unique(knots[degree:-degree])
    basis = BSpline(knots, np.eye(len(knots) - degree - 1), degree)
    middles = (breaks[1:] + breaks[:-1]) / 2
    return breaks, np.array([basis(middles, n) / factorial(n) for n in range(degree + 1)])
