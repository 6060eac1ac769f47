"""Weighted points, and triangles that are integrated by Dunavant's six-point rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, chunks, length, thinned

# Dunavant (1985), degree 4: two orbits of three points. It is exact for quartics, and so for the
# squared value of a quadric (Andrews and Séquin, section 6).
_ORBITS = ((0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322))
DUNAVANT_POINTS = np.vstack([near + (1 - 3 * near) * np.eye(3) for near, _ in _ORBITS])
DUNAVANT_WEIGHTS = np.repeat([weight for _, weight in _ORBITS], 3)


@dataclass(frozen=True, eq=False)
class Samples:
    points: Floats  # (n, 3)
    weights: Floats  # (n,)

    @classmethod
    def of(cls, points: Floats) -> "Samples":
        """Make samples of equal weight from points (n, 3)."""
        return cls(points, np.ones(len(points)))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, indices: Indices | Mask | slice) -> "Samples":
        return Samples(self.points[indices], self.weights[indices])

    @cached_property
    def shares(self) -> Floats:
        """The weights, scaled to sum to 1."""
        return self.weights / self.weights.sum()

    @cached_property
    def centroid(self) -> Floats:
        return self.shares @ self.points

    @cached_property
    def principal_axes(self) -> Floats:
        """The principal axes as rows (3, 3), in order of rising variance."""
        offsets = self.points - self.centroid
        return np.linalg.eigh((offsets.T * self.shares) @ offsets)[1].T

    def mean_square(self, values: Floats) -> float:
        return float(self.shares @ values**2)

    def thinned(self, limit: int) -> "Samples":
        return self[thinned(len(self), limit)]


@dataclass(frozen=True, eq=False)
class Facets:
    """Triangles, each with the weight that it carries in a fit."""

    corners: Floats  # (m, 3, 3)
    weights: Floats  # (m,)
    normals: Floats  # (m, 3), of unit length

    @classmethod
    def by_area(cls, corners: Floats) -> "Facets":
        areas, normals = np.empty(len(corners)), np.empty((len(corners), 3))
        for chunk in chunks(len(corners)):
            first, second, third = np.ascontiguousarray(corners[chunk].transpose(1, 2, 0))
            doubled = np.cross(second - first, third - first, axis=0)
            sizes = np.sqrt(np.einsum("xm,xm->m", doubled, doubled))
            areas[chunk], normals[chunk] = sizes / 2, (doubled / np.maximum(sizes, TINY)).T
        return cls(corners, areas, normals)

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, indices: Indices | Mask | slice) -> "Facets":
        return Facets(self.corners[indices], self.weights[indices], self.normals[indices])

    @cached_property
    def centers(self) -> Floats:
        return np.einsum("mcx->mx", self.corners) / 3

    @cached_property
    def widths(self) -> Floats:
        """The height of each triangle over its longest side."""
        edges = self.corners - self.corners[:, [1, 2, 0]]
        doubled_areas = length(np.cross(edges[:, 0], edges[:, 1]))
        return doubled_areas / (length(edges).max(axis=1) + TINY)

    @cached_property
    def quadrature(self) -> Samples:
        """Dunavant's six samples for each triangle in turn. Their weighted sums are integrals."""
        points = (DUNAVANT_POINTS @ self.corners).reshape(-1, 3)
        return Samples(points, np.outer(self.weights, DUNAVANT_WEIGHTS).ravel())
