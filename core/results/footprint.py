"""A few thousand points that stand for the selection when a result is trimmed and colored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import CHUNK, TINY, Floats, Mask, chunks, dot, sample_by_weight, thinned
from ..base.progress import PAUSE, Work, by_chunks
from ..estimation.candidate import faces_along
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.protocol import Geometry

_POINT_COUNT = 16_000  # In one layer. More would show finer detail, and take longer.
_MAX_FACES = 40_000  # The vertices of a finer mesh stand for it well enough.
_SPACING_NEIGHBOR = 6  # The distance to this neighbor is the local spacing: one ring of a mesh.
_ISOLATED_SPACINGS = 3.0  # A point this many usual spacings from its neighbors stands alone.
_TRIED_FACES = 4  # A work limit on the nearby triangles that a normal is tested against.
_EDGE_TOLERANCE = 1e-6  # Barycentric. A line along a shared edge must not miss both triangles.
_POINTS_AT_ONCE = 4096  # Far from the samples, the search for the nearest one is slow.
_PLASTIC_NUMBER = 1.324717957244746  # Its inverse powers step evenly through a square.


@dataclass(frozen=True, eq=False)
class PointLayer:
    """Vertices that stand for a point cloud, or for a mesh too fine to sample by its faces."""

    points: Floats

    @cached_property
    def spacing(self) -> float:
        """The usual spacing, measured on a subset for speed and scaled to the full density."""
        subset = self.points[thinned(len(self.points), 1000)]
        spacings = _local_spacings(kd_tree(subset), subset[thinned(len(subset), 100)])
        return float(np.median(spacings) * np.sqrt(len(subset) / len(self.points)))

    def without_isolated(self) -> "PointLayer":
        spacings = _local_spacings(kd_tree(self.points), self.points)
        return PointLayer(self.points[spacings <= _ISOLATED_SPACINGS * np.median(spacings)])

    def errors_at(self, surface: Geometry, vertices: Floats) -> Work[tuple[Floats, Mask]]:
        """The error of the point nearest each vertex, and whether that point is near enough."""
        tree = kd_tree((yield from by_chunks(surface.nearest, self.points, CHUNK)))
        return (yield from _by_parts(partial(self._errors_at, tree, surface), vertices))

    def _errors_at(self, tree: KDTree, surface: Geometry, vertices: Floats) -> tuple[Floats, Mask]:
        distances, nearest = tree.query(vertices)
        covered = distances <= self.spacing
        # Parts of a scan are sparser, so a near miss is judged by the spacing there.
        unsure = ~covered & (distances <= _ISOLATED_SPACINGS * self.spacing)
        covered[unsure] = distances[unsure] <= _local_spacings(tree, tree.data[nearest[unsure]])
        return surface.distance(self.points[nearest]), covered


@dataclass(frozen=True, eq=False)
class FaceLayer:
    """Points spread evenly over triangles by the R2 sequence, and the corners of the triangles."""

    points: Floats  # (n, 3)
    triangles: Floats  # The corners (n, 3, 3) of each point's triangle.
    spacing: float

    @classmethod
    def over(cls, facets: Facets, count: int = _POINT_COUNT) -> "FaceLayer":
        steps = np.arange(count)[:, None] / [_PLASTIC_NUMBER, _PLASTIC_NUMBER**2] % 1
        folded = np.where(steps.sum(axis=1, keepdims=True) > 1, 1 - steps, steps)
        drawn = facets.corners[sample_by_weight(facets.weights, count)]
        inside = drawn[:, 0] + np.einsum("nk,nkx->nx", folded, drawn[:, 1:] - drawn[:, :1])
        kept = facets.corners[thinned(len(facets), count // 3)]
        return cls(
            np.vstack([inside, kept.reshape(-1, 3)]),
            np.vstack([drawn, np.repeat(kept, 3, axis=0)]),
            2 * float(np.sqrt(facets.weights.sum() / count)),
        )

    def errors_at(self, surface: Geometry, vertices: Floats) -> Work[tuple[Floats, Mask]]:
        """The height at which each vertex's normal meets a nearby triangle, and the coverage.

        Where the normal meets none, the error is that of the nearest point.
        """
        tree = kd_tree((yield from by_chunks(surface.nearest, self.points, CHUNK)))
        return (yield from _by_parts(partial(self._errors_at, tree, surface), vertices))

    def _errors_at(self, tree: KDTree, surface: Geometry, vertices: Floats) -> tuple[Floats, Mask]:
        distances, nearest = tree.query(vertices, _TRIED_FACES)
        covered = distances[:, 0] <= self.spacing
        errors = surface.distance(self.points[nearest[:, 0]])
        pending, normals = np.flatnonzero(covered), surface.normal(vertices)
        for candidates in nearest.T:
            corners = self.triangles[candidates[pending]] - vertices[pending, None]
            heights, hit = _line_intersections(corners, normals[pending])
            errors[pending[hit]], pending = heights[hit], pending[~hit]
        return errors, covered


@dataclass(frozen=True, eq=False)
class Footprint:
    inliers: PointLayer | FaceLayer  # The part of the selection that lies on the surface.
    outliers: PointLayer | FaceLayer | None  # The outliers, if there are any.
    source: tuple[TriangleMesh, Mask] | None = None  # A mesh, and its vertices or faces that count.

    @classmethod
    def of(
        cls,
        mesh: TriangleMesh,
        surface: Geometry,
        inliers: Mask,
        is_exact: bool,
        count: int = _POINT_COUNT,
    ) -> "Footprint":
        if 0 < len(mesh.triangles) <= _MAX_FACES:
            facets = mesh.facets_at()
            has_area = facets.weights > 0
            kept = has_area & inliers[mesh.triangles].all(axis=1)
            is_meshed = 2 * len(np.unique(mesh.triangles[kept])) > inliers.sum()
            if is_exact:  # Otherwise the normals may be noise.
                kept &= faces_along(surface, facets)
            if is_meshed and kept.any():
                rest = facets[has_area & ~kept]
                outliers = FaceLayer.over(rest) if len(rest) else None
                return cls(FaceLayer.over(facets[kept], count), outliers, (mesh, kept))
        on, off = (
            PointLayer(mesh.points[indices[thinned(len(indices), _POINT_COUNT)]])
            for indices in (np.flatnonzero(inliers), np.flatnonzero(~inliers))
        )
        source = (mesh, inliers) if len(mesh.triangles) > _MAX_FACES else None
        # Clutter that happens to lie on the surface must not enlarge the result.
        return cls(on.without_isolated(), off, source) if len(off.points) else cls(on, None, source)

    @property
    def faces(self) -> TriangleMesh | None:
        """The triangles that lie on the surface, or None if there are only points."""
        if self.source is None:
            return None
        mesh, is_on = self.source
        if isinstance(self.inliers, PointLayer):  # One stray vertex is to leave no hole.
            is_on = is_on[mesh.triangles].sum(axis=1) >= 2
        return mesh.select_faces(is_on) if is_on.any() else None

    def errors_at(self, surface: Geometry, vertices: Floats) -> Work[tuple[Floats, Mask]]:
        """The selection's height (n,) over vertices of the surface, and which of them it covers.

        Inliers are asked first, so that clutter does not speckle the surface, and outliers after
        them, so that a dent still shows.
        """
        errors, covered = yield from self.inliers.errors_at(surface, vertices)
        if self.outliers is not None and not covered.all():
            uncovered = ~covered
            errors[uncovered], covered[uncovered] = yield from self.outliers.errors_at(
                surface, vertices[uncovered]
            )
        return errors * covered, covered


def _by_parts(
    errors_at: Callable[[Floats], tuple[Floats, Mask]], vertices: Floats
) -> Work[tuple[Floats, Mask]]:
    errors, covered = np.empty(len(vertices)), np.empty(len(vertices), bool)
    for part in chunks(len(vertices), _POINTS_AT_ONCE):
        yield PAUSE
        errors[part], covered[part] = errors_at(vertices[part])
    return errors, covered


def _local_spacings(tree: KDTree, points: Floats) -> Floats:
    return tree.query(points, [min(_SPACING_NEIGHBOR + 1, tree.n)])[0][:, 0]


def _line_intersections(corners: Floats, directions: Floats) -> tuple[Floats, Mask]:
    """How far along each line from the origin it meets its triangle (n, 3, 3), and if it does."""
    areas = dot(np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]), directions[:, None])
    total = areas.sum(axis=1, keepdims=True)
    barycentric = areas * np.sign(total) / (np.abs(total) + TINY)
    hit = (barycentric.min(axis=1) > -_EDGE_TOLERANCE) & (total[:, 0] != 0)
    return dot(barycentric, dot(corners, directions[:, None])), hit
