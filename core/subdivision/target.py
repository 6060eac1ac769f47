"""The scan that a cage is fitted to, as even samples, and which of them the cage covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Mask, dot, length, sample_by_weight, thinned
from ..mesh.neighbors import kd_tree
from ..mesh.triangle_mesh import TriangleMesh
from .limit_surface import Feet, LimitSurface

_MIN_COSINE = -0.2  # A sample that faces farther away is on the other side of a thin wall.
_MIN_VOTE = 0.3  # A target whose faces agree less with the cage's is wound at random.
_REACH_EDGES, _REACH_ERRORS = 2.5, 6.0  # A sample farther off than both is on another part.
_RETURN_STRIDE = 5  # Every so many fine quads look for the target in turn.
_MAX_SLIDE = 3.0  # In spacings of the samples. A quad that lies farther aside has no data over it.


@dataclass(frozen=True, eq=False)
class Target:
    points: Floats
    normals: Floats  # All 0 if it has no side that could be told from the other.

    @classmethod
    def of(cls, mesh: TriangleMesh, count: int) -> "Target":
        facets = mesh.facets_at()
        if not facets.weights.any():
            points = mesh.points[thinned(len(mesh.points), count)]
            return cls(points, np.zeros_like(points))
        facets = facets[sample_by_weight(facets.weights, count)]
        shares = np.random.default_rng(0).dirichlet(np.ones(3), count)
        return cls(np.einsum("nc,ncx->nx", shares, facets.corners), facets.normals)

    def facing_as(self, surface: LimitSurface) -> "Target":
        """The target with its normals on the side of the surface's."""
        vote = dot(self.normals, surface.feet_of(self.points).normals).mean()
        return Target(self.points, self.normals * np.sign(vote) * (abs(vote) > _MIN_VOTE))

    @cached_property
    def _tree(self) -> KDTree:
        return kd_tree(self.points)

    @cached_property
    def _spacing(self) -> float:
        return float(
            self._tree.query(self.points[thinned(len(self.points), 500)], 4)[0][:, -1].mean()
        )

    def pulls_on(self, surface: LimitSurface, edge_length: float) -> tuple[Feet, Mask]:
        """The foot of each sample, and whether the surface is meant to reach it."""
        feet = surface.feet_of(self.points)
        is_facing = dot(feet.normals, self.normals) > _MIN_COSINE
        return feet, is_facing & is_covered(feet, edge_length)

    def returns_to(self, surface: LimitSurface, turn: int) -> tuple[Feet, Mask]:
        """Some of the surface's own points, each with its nearest sample if that lies over it.

        They draw in a bulge, which is not the nearest part of the surface to any sample.
        """
        quads = np.arange(turn % _RETURN_STRIDE, len(surface.centers), _RETURN_STRIDE)
        nearest = self._tree.query(surface.centers[quads], workers=-1)[1]
        feet = surface.feet_on(quads, self.points[nearest], reach=0)
        slides = length(np.cross(feet.offsets, feet.normals))
        is_over = slides < _MAX_SLIDE * self._spacing + np.abs(feet.heights)
        return feet, is_over & (dot(feet.normals, self.normals[nearest]) > _MIN_COSINE)


def is_covered(feet: Feet, edge_length: float) -> Mask:
    """The points that lie over the surface, and not on some other part of the target."""
    distances, is_over = length(feet.offsets), ~feet.is_beyond
    usual = np.median(distances[is_over]) if is_over.any() else 0.0
    return is_over & (distances < max(_REACH_EDGES * edge_length, _REACH_ERRORS * usual))
