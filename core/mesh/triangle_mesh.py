"""The input of a fit: checked, cleaned of what cannot be measured, and sized."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import (
    SINGLE_PRECISION,
    Floats,
    Index,
    Indices,
    Mask,
    indices_by_label,
    length,
    mask_of,
    thinned,
)
from ..base.errors import FitError
from ..base.pose import Similarity
from .samples import Facets, Samples

_DOUBLE_PRECISION = 2.0**-53
_SIZING_POINTS = 4000
_ROUNDED_VALUES = 30


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """Part of a mesh or a point cloud."""

    points: Floats  # (n, 3)
    triangles: Indices  # (m, 3); none for bare points
    rounding: float = 0.0  # How far storing the coordinates may have moved them.
    weights: Floats | None = None  # (n,)
    quantization: float = 0.0  # The last digit of the file that they came from, if it had few.

    @classmethod
    def checked(
        cls, points: ArrayLike, triangles: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> "TriangleMesh":
        """A patch from a script's arrays."""
        vertices = _rows_of_three(points, "points").astype(float, copy=False)
        faces = _rows_of_three(() if triangles is None else triangles, "triangles")
        if len(faces) and not (
            faces.dtype.kind in "iu" and faces.min() >= 0 and faces.max() < len(vertices)
        ):
            raise FitError(f"Triangles must be whole numbers from 0 to {len(vertices) - 1}")
        if np.isinf(vertices).any():  # Arithmetic passes NaN on quietly, but warns of infinity.
            vertices = np.where(np.isinf(vertices), np.nan, vertices)
        some = vertices[thinned(len(vertices), _SIZING_POINTS)]
        some = np.abs(some[np.abs(some) < np.finfo(np.float32).max])
        was_single = np.array_equal(some, some.astype(np.float32))
        precision = SINGLE_PRECISION if was_single else _DOUBLE_PRECISION
        rounding = precision * float(np.quantile(some, 0.9)) if len(some) else 0.0
        return cls(
            vertices, faces.astype(Index, copy=False), rounding, _weights(weights, len(vertices))
        )

    def equals(self, other: "TriangleMesh") -> bool:
        names = (field.name for field in fields(self))
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def select_vertices(self, keep: Mask) -> "TriangleMesh":
        """These vertices, and the triangles that use no others."""
        if keep.all():
            return self
        whole = self.triangles[keep[self.triangles].all(axis=1)]
        return self.with_vertices(keep, (np.cumsum(keep, dtype=Index) - 1)[whole])

    def select_faces(self, faces: Indices | Mask) -> "TriangleMesh":
        """These triangles, and the vertices that they use."""
        triangles = self.triangles[faces]
        used = mask_of(triangles, len(self.points))
        return self.with_vertices(used, (np.cumsum(used, dtype=Index) - 1).take(triangles))

    def with_vertices(self, rows: Indices | Mask, triangles: Indices) -> "TriangleMesh":
        """These vertices, with triangles that are already numbered for them."""
        weights = None if self.weights is None else self.weights[rows]
        return TriangleMesh(self.points[rows], triangles, self.rounding, weights, self.quantization)

    def split(self, pieces: Sequence[Indices]) -> Iterator["TriangleMesh"]:
        """One patch for each group of vertices. No triangle may join two groups."""
        sizes = [len(piece) for piece in pieces]
        order, starts = np.concatenate(pieces), np.cumsum([0, *sizes])
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        triangles = rank[self.triangles]
        owners = np.searchsorted(starts, triangles[:, 0], side="right") - 1
        groups = (triangles[own] for own in indices_by_label(owners, len(pieces)))
        for piece, start, group in zip(pieces, starts, groups, strict=False):
            yield self.with_vertices(piece, group - start)

    def finite(self) -> "TriangleMesh":
        if np.isfinite(self.points).all():
            return self
        return self.select_vertices(np.asarray(np.isfinite(self.points).all(axis=1)))

    def facets_at(self, rows: Indices | slice = slice(None)) -> Facets:
        triangles = self.triangles[rows]  # `take` is far faster, but would first copy columns.
        is_quick = self.points.flags.c_contiguous or triangles.size > len(self.points)
        facets = Facets.by_area(
            self.points.take(triangles, 0) if is_quick else self.points[triangles]
        )
        if self.weights is None:
            return facets
        return replace(facets, weights=facets.weights * self.weights[self.triangles[rows]].mean(1))

    @cached_property
    def vertices(self) -> Samples:
        return (
            Samples.of(self.points) if self.weights is None else Samples(self.points, self.weights)
        )

    @cached_property
    def placement(self) -> Similarity:
        """Carries a copy of size 1 at the origin onto the patch. Far strays do not count."""
        some = self.points[thinned(len(self.points), _SIZING_POINTS)]
        center = np.median(some, axis=0)
        reach = length(some - center)
        away = reach[reach > 0]
        return Similarity(2.5 * float(np.quantile(away, 0.9)) if len(away) else 0.0, center)

    @property
    def size(self) -> float:
        """About the diagonal of the patch."""
        return self.placement.scale

    def moved(self, motion: Similarity) -> "TriangleMesh":
        return replace(
            self,
            points=motion(self.points),
            rounding=motion.scale * self.rounding,
            quantization=motion.scale * self.quantization,
        )

    def normalized(self) -> "TriangleMesh":
        """The copy of size 1 on which fits run, so that no tolerance is absolute."""
        columns = np.subtract(self.points.T, self.placement.shift[:, None], order="C")
        columns /= self.size
        return replace(
            self,
            points=columns.T,
            rounding=self.rounding / self.size,
            quantization=self.quantization / self.size,
        )


def quantization_of(positions: Floats) -> float:
    """The power of ten that all are multiples of, unless they are so few that it may be meant."""
    values = np.unique(positions[thinned(len(positions), 1000)]).astype(float)
    values = values[np.isfinite(values)]
    if len(values) < _ROUNDED_VALUES:
        return 0.0
    for step in 10.0 ** (np.floor(np.log10(np.ptp(values))) - np.arange(2, 7)):
        slack = 2 * SINGLE_PRECISION * np.abs(values)
        if (
            slack.max() < step / 4
            and (np.abs(values - step * np.round(values / step)) <= slack).all()
        ):
            return float(step)
    return 0.0


def _rows_of_three(values: ArrayLike, name: str) -> np.ndarray:
    try:
        rows = np.asarray(values)
    except ValueError:
        raise FitError(f"The {name} are rows of unequal length. Give three numbers each") from None
    if rows.size == 0:
        return np.empty((0, 3))
    if rows.ndim != 2 or rows.shape[1] != 3 or rows.dtype.kind not in "iuf":
        raise FitError(
            f"The {name} must be numbers in an array of shape (n, 3), "
            f"not {rows.dtype.name} in one of shape {rows.shape}"
        )
    return rows


def _weights(given: ArrayLike | None, count: int) -> Floats | None:
    if given is None:
        return None
    try:
        weights = np.asarray(given)
    except ValueError:  # Rows of unequal length.
        weights = np.empty(0, object)
    is_numbers = weights.shape == (count,) and weights.dtype.kind in "biuf"
    if not (is_numbers and np.isfinite(weights).all() and (weights >= 0).all()):
        raise FitError(f"The weights must be {count} numbers, one for each point, none negative")
    return weights / (weights.max(initial=0) or 1.0)
