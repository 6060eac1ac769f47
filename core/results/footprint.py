"""A few thousand points that stand for the selection when a result is trimmed and colored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, Mask, dot, sample_by_weight, thinned
from ..estimation.candidate import faces_along
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.protocol import Geometry

_POINTS = 16_000
_MOST_FACETS = 40_000  # The vertices of a finer mesh stand for it well enough.
_CROWD = 6  # The neighbor whose distance measures the local spacing.
_ISOLATED = 3.0  # Times the usual spacing.
_PLASTIC = 1.324717957244746  # Its inverse powers step through a square most evenly.


@dataclass(frozen=True, eq=False)
class PointLayer:
    points: Floats

    @cached_property
    def spacing(self) -> float:
        some = self.points[thinned(len(self.points), 1000)]
        gaps = _spacings(kd_tree(some), some[thinned(len(some), 100)])
        return float(np.median(gaps) * np.sqrt(len(some) / len(self.points)))

    def crowded(self) -> "PointLayer":
        """Without the points that stand alone."""
        gaps = _spacings(kd_tree(self.points), self.points)
        return PointLayer(self.points[gaps <= _ISOLATED * np.median(gaps)])

    def errors_at(self, surface: Geometry, places: Floats) -> tuple[Floats, Mask]:
        tree = kd_tree(surface.nearest(self.points))
        gaps, nearest = tree.query(places)
        covered = gaps <= self.spacing
        unsure = ~covered & (gaps <= _ISOLATED * self.spacing)  # Scans are sparser in places.
        covered[unsure] = gaps[unsure] <= _spacings(tree, tree.data[nearest[unsure]])
        return surface.distance(self.points[nearest]), covered


@dataclass(frozen=True, eq=False)
class FaceLayer:
    points: Floats  # Spread evenly over the faces, and at their corners.
    owners: Floats  # The corners (n, 3, 3) of each point's triangle.
    spacing: float

    @classmethod
    def over(cls, facets: Facets, count: int = _POINTS) -> "FaceLayer":
        steps = np.arange(count)[:, None] / [_PLASTIC, _PLASTIC**2] % 1
        folded = np.where(steps.sum(axis=1, keepdims=True) > 1, 1 - steps, steps)
        drawn = facets.corners[sample_by_weight(facets.weights, count)]
        inside = drawn[:, 0] + np.einsum("nk,nkx->nx", folded, drawn[:, 1:] - drawn[:, :1])
        some = facets.corners[thinned(len(facets), count // 3)]
        return cls(
            np.vstack([inside, some.reshape(-1, 3)]),
            np.vstack([drawn, np.repeat(some, 3, axis=0)]),
            2 * float(np.sqrt(facets.weights.sum() / count)),
        )

    def errors_at(self, surface: Geometry, places: Floats) -> tuple[Floats, Mask]:
        """Where each normal pierces a nearby triangle, or else the nearest point's own error."""
        gaps, nearest = kd_tree(surface.nearest(self.points)).query(places, 4)
        covered = gaps[:, 0] <= self.spacing
        errors = surface.distance(self.points[nearest[:, 0]])
        waiting, normals = np.flatnonzero(covered), surface.normal(places)
        for rank in nearest.T:
            corners = self.owners[rank[waiting]] - places[waiting, None]
            heights, hit = _pierce(corners, normals[waiting])
            errors[waiting[hit]], waiting = heights[hit], waiting[~hit]
        return errors, covered


@dataclass(frozen=True, eq=False)
class Footprint:
    on: PointLayer | FaceLayer  # What lies on the surface,
    off: PointLayer | FaceLayer | None  # and the rest.

    @classmethod
    def of(
        cls,
        mesh: TriangleMesh,
        surface: Geometry,
        inliers: Mask,
        is_exact: bool,
        count: int = _POINTS,
    ) -> "Footprint":
        if 0 < len(mesh.triangles) <= _MOST_FACETS:
            facets = mesh.facets_at()
            solid = facets.weights > 0
            kept = solid & inliers[mesh.triangles].all(axis=1)
            is_meshed = 2 * len(np.unique(mesh.triangles[kept])) > inliers.sum()
            if is_exact:  # Otherwise the normals may be noise.
                kept &= faces_along(surface, facets)
            if is_meshed and kept.any():
                rest = facets[solid & ~kept]
                return cls(
                    FaceLayer.over(facets[kept], count), FaceLayer.over(rest) if len(rest) else None
                )
        on, off = (
            PointLayer(mesh.points[rows[thinned(len(rows), _POINTS)]])
            for rows in (np.flatnonzero(inliers), np.flatnonzero(~inliers))
        )
        # Clutter that happens to lie on the surface must not stretch the result.
        return cls(on.crowded(), off) if len(off.points) else cls(on, None)

    def errors_at(self, surface: Geometry, places: Floats) -> tuple[Floats, Mask]:
        """How far the selection lies along the normal from places on the surface, where it does.

        Inliers answer first, so that clutter does not speckle the surface, and the rest after
        them, so that a dent still shows.
        """
        errors, covered = self.on.errors_at(surface, places)
        if self.off is not None and not covered.all():
            bare = ~covered
            errors[bare], covered[bare] = self.off.errors_at(surface, places[bare])
        return errors * covered, covered


def _spacings(tree: KDTree, points: Floats) -> Floats:
    return tree.query(points, [min(_CROWD + 1, tree.n)])[0][:, 0]


def _pierce(corners: Floats, directions: Floats) -> tuple[Floats, Mask]:
    """How far along each line from the origin it meets its triangle, and whether it does."""
    areas = dot(np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]), directions[:, None])
    total = areas.sum(axis=1, keepdims=True)
    shares = areas * np.sign(total) / (np.abs(total) + TINY)
    hit = (shares.min(axis=1) > -1e-6) & (total[:, 0] != 0)
    return dot(shares, dot(corners, directions[:, None])), hit
