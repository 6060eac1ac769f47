"""The triangle mesh or point cloud that is the input of every fit, with its size and precision."""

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
    chunks,
    indices_by_label,
    length,
    mask_of,
    thinned,
)
from ..base.errors import FitError
from ..base.pose import Similarity
from .samples import Facets, Samples

_DOUBLE_PRECISION = 2.0**-53
_SIZING_POINTS = 4000  # A limit on the work of estimating the size and the precision.


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """A triangle mesh, or a point cloud if it has no triangles."""

    points: Floats  # (n, 3)
    triangles: Indices  # (m, 3); none for bare points
    rounding: float = 0.0  # How far storing the coordinates may have moved them.
    weights: Floats | None = None  # (n,)
    quantization: float = 0.0  # The step of the grid, if the source file rounded to one.

    @classmethod
    def checked(
        cls, points: ArrayLike, triangles: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> "TriangleMesh":
        """Validate a caller's arrays, and make a mesh of them with its rounding error estimated."""
        vertices = _rows_of_three(points, "points").astype(float, copy=False)
        faces = _rows_of_three(() if triangles is None else triangles, "triangles")
        if len(faces) and not (
            faces.dtype.kind in "iu" and faces.min() >= 0 and faces.max() < len(vertices)
        ):
            raise FitError(f"Triangles must be whole numbers from 0 to {len(vertices) - 1}")
        if np.isinf(vertices).any():  # Arithmetic passes NaN on quietly, but warns of infinity.
            vertices = np.where(np.isinf(vertices), np.nan, vertices)
        coordinates = vertices[thinned(len(vertices), _SIZING_POINTS)]
        coordinates = np.abs(coordinates[np.abs(coordinates) < np.finfo(np.float32).max])
        was_single = np.array_equal(coordinates, coordinates.astype(np.float32))
        precision = SINGLE_PRECISION if was_single else _DOUBLE_PRECISION
        rounding = precision * float(np.quantile(coordinates, 0.9)) if len(coordinates) else 0.0
        vertex_weights = _checked_weights(weights, len(vertices))
        return cls(vertices, faces.astype(Index, copy=False), rounding, vertex_weights)

    @staticmethod
    def joined(meshes: Sequence["TriangleMesh"]) -> "TriangleMesh":
        if len(meshes) == 1:
            return meshes[0]
        weights = [mesh.weights for mesh in meshes if mesh.weights is not None]
        starts = np.cumsum([0] + [len(mesh.points) for mesh in meshes[:-1]])
        return TriangleMesh(
            np.vstack([mesh.points for mesh in meshes]),
            np.vstack([mesh.triangles + start for mesh, start in zip(meshes, starts, strict=True)]),
            max(mesh.rounding for mesh in meshes),
            np.concatenate(weights) if weights else None,
            max(mesh.quantization for mesh in meshes),
        )

    def equals(self, other: "TriangleMesh") -> bool:
        names = (field.name for field in fields(self))
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    @property
    def is_proper(self) -> Mask:
        return are_proper(self.triangles)

    def reaching_into(self, box: Floats) -> Mask:
        """The triangles that lie wholly beyond no side of a box (2, 3), by their outcodes."""
        codes = np.packbits(np.hstack([self.points < box[0], self.points > box[1]]), axis=1)
        first, second, third = codes.ravel().take(self.triangles).T
        return np.asarray((first & second & third) == 0)

    def select_vertices(self, keep: Mask) -> "TriangleMesh":
        """The mesh of the kept vertices, and of the triangles that use no others."""
        if keep.all():
            return self
        whole = self.triangles[keep[self.triangles].all(axis=1)]
        return self.with_vertices(keep, (np.cumsum(keep, dtype=Index) - 1)[whole])

    def select_faces(self, faces: Indices | Mask) -> "TriangleMesh":
        """The mesh of the given triangles, and of the vertices that they use."""
        triangles = self.triangles.take(np.flatnonzero(faces) if faces.dtype == bool else faces, 0)
        used = mask_of(triangles, len(self.points))
        return self.with_vertices(used, (np.cumsum(used, dtype=Index) - 1).take(triangles))

    def with_vertices(self, keep: Indices | Mask, triangles: Indices) -> "TriangleMesh":
        """The mesh of the given vertices, with `triangles` that are already numbered for them."""
        weights = None if self.weights is None else self.weights[keep]
        return TriangleMesh(self.points[keep], triangles, self.rounding, weights, self.quantization)

    def split(self, pieces: Sequence[Indices]) -> Iterator["TriangleMesh"]:
        """Yield one mesh for each group of vertices. No triangle may join two groups."""
        sizes = [len(piece) for piece in pieces]
        order, starts = np.concatenate(pieces), np.cumsum([0, *sizes])
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        triangles = rank[self.triangles]
        labels = np.searchsorted(starts, triangles[:, 0], side="right") - 1
        for label, faces in enumerate(indices_by_label(labels, len(pieces))):
            yield self.with_vertices(pieces[label], triangles[faces] - starts[label])

    def finite(self) -> "TriangleMesh":
        """The mesh without its NaN or infinite vertices, or the same object if it has none."""
        if np.isfinite(self.points).all():
            return self
        return self.select_vertices(np.asarray(np.isfinite(self.points).all(axis=1)))

    def facets_at(self, faces: Indices | slice = slice(None)) -> Facets:
        """The given triangles, each weighted by its area times its vertices' mean weight."""
        triangles = self.triangles[faces]
        # `take` is far faster than indexing, but first copies points that are stored by column.
        use_take = self.points.flags.c_contiguous or triangles.size > len(self.points)
        corners = self.points.take(triangles, 0) if use_take else self.points[triangles]
        facets = Facets.by_area(corners)
        if self.weights is None:
            return facets
        return replace(facets, weights=facets.weights * self.weights[triangles].mean(axis=1))

    @property
    def area(self) -> float:
        """The area of the triangles."""
        columns, total = np.ascontiguousarray(self.points.T), 0.0
        for part in chunks(len(self.triangles)):
            first, second, third = (columns.take(own, axis=1) for own in self.triangles[part].T)
            total += float(length(np.cross(second - first, third - first, axis=0).T).sum()) / 2
        return total

    @cached_property
    def vertices(self) -> Samples:
        weights = np.ones(len(self.points)) if self.weights is None else self.weights
        return Samples(self.points, weights)

    @cached_property
    def placement(self) -> Similarity:
        """The transform from the `normalized` copy to the mesh. Far outliers do not affect it."""
        points = self.points[thinned(len(self.points), _SIZING_POINTS)]
        center = np.median(points, axis=0)
        radii = length(points - center)
        nonzero = radii[radii > 0]
        return Similarity(2.5 * float(np.quantile(nonzero, 0.9)) if len(nonzero) else 0.0, center)

    @property
    def size(self) -> float:
        """The approximate length of the mesh's diagonal."""
        return self.placement.scale

    def moved(self, motion: Similarity) -> "TriangleMesh":
        rounding, quantization = motion.scale * self.rounding, motion.scale * self.quantization
        points = motion(self.points)
        return replace(self, points=points, rounding=rounding, quantization=quantization)

    def normalized(self) -> "TriangleMesh":
        """The copy of size 1 on which fits run, so that no tolerance is absolute."""
        columns = np.subtract(self.points.T, self.placement.shift[:, None], order="C")
        columns /= self.size
        rounding, quantization = self.rounding / self.size, self.quantization / self.size
        return replace(self, points=columns.T, rounding=rounding, quantization=quantization)


def are_proper(triangles: Indices) -> Mask:
    """Which triangles have three different vertices."""
    first, second, third = triangles.T
    return (first != second) & (second != third) & (third != first)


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


def _checked_weights(given: ArrayLike | None, count: int) -> Floats | None:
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
