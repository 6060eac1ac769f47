"""The part of a zero set that belongs to the data, as a tidy mesh with its vertices on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Indices, Mask
from ..mesh.connectivity import components, distinct_links, graph_of
from .contour import contour
from .oriented_points import Dipoles
from .sign_constraints import MARGIN

_OWN_SHARE = 0.004  # A piece has to be the nearest for this much of the data,
_NEAR_SHARE = 0.3  # and a closed one has to have this much of itself near the data.


@dataclass(frozen=True, eq=False)
class Skin:
    polynomial: Polynomial
    cell: float
    vertices: Floats
    faces: Indices  # Quads, or edges in the plane.

    @classmethod
    def of(cls, polynomial: Polynomial, resolution: int) -> "Skin":
        """With this many cells along the longest side of the box."""
        cell = 2 * float(polynomial.box.scales.max()) / resolution
        return cls(polynomial, cell, *contour(polynomial, cell, MARGIN))

    @cached_property
    def sides(self) -> Indices:
        return np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=-1)

    def only(self, kept: Mask) -> "Skin":
        used, faces = np.unique(self.faces[kept], return_inverse=True)
        faces = faces.reshape(-1, self.faces.shape[1])
        return replace(self, vertices=self.vertices[used], faces=faces)

    def belonging(self, data: Dipoles, closed: bool) -> "Skin":
        """Without the pieces that have no data of their own."""
        if not len(self.faces):
            return self
        pieces = components(len(self.vertices), self.sides.reshape(-1, 2))
        gaps, nearest = KDTree(self.vertices, balanced_tree=False).query(data.points)
        votes = np.bincount(pieces[nearest], data.areas, pieces.max() + 1) / data.areas.sum()
        reach = 3 * float(np.median(gaps)) + 2 * self.cell + data.spacing
        is_near = np.isfinite(data.tree.query(self.vertices, distance_upper_bound=reach)[0])
        shares = np.bincount(pieces, is_near) / np.bincount(pieces)
        kept = ((votes > _OWN_SHARE) & ((shares > _NEAR_SHARE) | (not closed))) | (
            votes == votes.max()
        )
        return self.only(kept[pieces[self.faces[:, 0]]])

    def relaxed(self, rounds: int, pinned: Indices | None = None) -> "Skin":
        """Evened out and brought onto the zero set."""
        links, vertices = neighbor_means(len(self.vertices), self.sides), self.vertices
        for _ in range(rounds):
            moved = (vertices + 2 * (links @ vertices)) / 3
            if pinned is not None:
                moved[pinned] = vertices[pinned]
            vertices = self.polynomial.settled(moved, self.cell / 2, 1)
        return replace(self, vertices=self.polynomial.settled(vertices, self.cell / 2, 4))


def neighbor_means(count: int, sides: Indices) -> csr_array:
    edges = distinct_links(sides.reshape(-1, 2))
    edges = np.vstack([edges, edges[:, ::-1]])
    return graph_of(count, edges, 1 / np.bincount(edges[:, 0])[edges[:, 0]])
