"""Growing walls on a CAD mesh, whose vertices lie on their surfaces to within rounding."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask, dot, length, mask_of, unit
from ..base.pose import Pose
from ..estimation.candidate import faces_along, fit_shape
from ..estimation.refinement import refine
from ..estimation.subsample import Subsample
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.catalog import shape_named
from ..surfaces.plane import Plane

_SMOOTH_COSINE = np.cos(np.radians(47))  # Between neighbors. Eight sides make a cylinder.
_MAX_AREA_RATIO = 4.0  # Neighboring facets of one surface are of about one size.
_SEED_SIZES = (8, 16)  # In vertices. Fewer may not fix a shape, and more may span two surfaces.
_SAG_SLACK = 0.15  # Of the faces' sag. Exporters leave a few vertices this far off a curved face.
_MIN_SPARE_VERTICES = 10  # Beyond a surface's parameters. Fewer may lie on it by coincidence.
_DOUBLY_CURVED = ("SPHERE", "TORUS")
_CURVED_SHAPES = ("CYLINDER", "CONE", *_DOUBLY_CURVED)


@dataclass(frozen=True, eq=False)
class WallRegion:
    surface: AnalyticSurface
    faces: Mask


@dataclass(frozen=True, eq=False)
class ExactWallGrower:
    mesh: HalfedgeMesh
    tolerance: float

    def slack(self, surface: AnalyticSurface, faces: Mask) -> float:
        """How far the vertices of these faces may be from a surface that they lie on."""
        sags = np.abs(surface.distance(self.mesh.facets.centers[faces]))
        return self.tolerance + min(_SAG_SLACK * float(np.median(sags)), 10 * self.tolerance)

    def lying_on(self, surface: AnalyticSurface, tolerance: float) -> Mask:
        near = np.abs(surface.distance(self.mesh.points)) <= tolerance
        faces = np.asarray(near[self.mesh.triangles].all(axis=1))
        facets = self.mesh.facets[faces]
        faces[faces] = faces_along(surface, facets) | (facets.widths <= self.tolerance)
        return faces

    def grow(self, surface: AnalyticSurface, seeds: Mask) -> WallRegion:
        """Grow a region from the seeds over the faces on a surface, refitting the surface."""
        faces = seeds
        for _ in range(8):
            lying = self.lying_on(surface, self.slack(surface, faces))
            faces, previous = self.mesh.flood(lying, seeds), faces
            if np.array_equal(faces, previous) or not faces.any():
                break
            vertices = self.mesh.vertices[self.mesh.vertices_of(faces)].thinned(2000)
            surface = refine(surface, vertices, steps=10, tolerance=1e-4).surface
        # The few vertices that are off the surface must not pull it.
        if faces.any():
            vertices = self.mesh.vertices[self.mesh.vertices_of(faces)].thinned(2000)
            for _ in range(2):
                cutoff = 4 * float(np.median(np.abs(surface.distance(vertices.points))))
                surface = refine(surface, vertices, cutoff=cutoff + 1e-9, steps=4).surface
        return WallRegion(surface, faces)

    def is_certain(self, region: WallRegion) -> bool:
        """Whether a region has too many vertices to lie on its surface by coincidence."""
        vertex_count = self.mesh.vertices_of(region.faces).sum()
        return vertex_count >= len(region.surface.parameters) + _MIN_SPARE_VERTICES

    def grow_plane(self, seed: int) -> WallRegion:
        facets = self.mesh.facets
        plane = Plane(Pose.along(facets.centers[seed], facets.normals[seed]))
        return self.grow(plane, np.arange(len(facets)) == seed)

    def grow_curved(self, seed: int, domains: Sequence[Mask]) -> WallRegion | None:
        """Grow the first curved primitive that runs on past its seed faces, or else the largest."""
        best: WallRegion | None = None
        for domain in domains:
            for faces in self._seed_regions(seed, domain):
                if (region := self._fitted(faces, _CURVED_SHAPES)) is None:
                    break
                if self.is_certain(region) and region.faces.sum() > faces.sum():
                    return region
                best = max(best or region, region, key=lambda found: found.faces.sum())
        return best

    def widened(self, region: WallRegion, domain: Mask) -> WallRegion | None:
        """The sphere or torus of which a cone or cylinder may be only one row."""
        rim = self.next_facets(region.faces, domain)
        beside = self.mesh.touching(self.mesh.vertices_of(rim))
        pieces = self.mesh.face_components(beside & domain & ~region.faces)
        if not rim.any():
            return None
        # The next row on one side, since the other side may be the end of the surface.
        sides = [rim & (pieces == label) for label in np.unique(pieces[rim])]
        for side in sorted(sides, key=lambda side: -side.sum())[:2]:
            wider = self._fitted(region.faces | side, _DOUBLY_CURVED) if side.sum() > 2 else None
            if wider and wider.faces.sum() > 2.5 * region.faces.sum():
                return wider
        return None

    def may_be_facet(self, region: WallRegion, domain: Mask) -> bool:
        """Whether a flat region may be one facet of a curved surface."""
        return bool(self.next_facets(region.faces, domain).any())

    def next_facets(self, faces: Mask, domain: Mask) -> Mask:
        """The faces that go on from these as the next facets of a curved surface would."""
        mesh = self.mesh
        inner, side = np.nonzero(mesh.outline(faces) & (mesh.opposite_faces >= 0))
        other = mesh.opposite_faces[inner, side]
        span = length(np.diff(mesh.points[mesh.halfedges[inner, side]], axis=1)[:, 0])
        ratio = (mesh.facets.weights[inner] + 1e-30) / (mesh.facets.weights[other] + 1e-30)
        alike = domain[other] & (np.abs(np.log(ratio)) < np.log(_MAX_AREA_RATIO)) & (span > 0)
        cosines = np.abs(dot(mesh.facets.normals[inner], mesh.facets.normals[other]))
        return mask_of(other[alike & (cosines > _SMOOTH_COSINE)], len(domain))

    def _seed_regions(self, seed: int, domain: Mask) -> Iterator[Mask]:
        """Yield ever more faces around a seed, reached across the longest smooth edges first."""
        mesh, wanted = self.mesh, list(_SEED_SIZES)
        faces, vertices = np.zeros(len(domain), bool), set[int]()
        waiting = [(0.0, seed)]
        while waiting and wanted:
            cost, face = heapq.heappop(waiting)
            if faces[face]:
                continue
            faces[face] = True
            vertices.update(mesh.triangles[face].tolist())
            if len(vertices) >= wanted[0]:
                wanted.pop(0)
                yield faces.copy()
            spans = length(np.diff(mesh.points[mesh.halfedges[face]], axis=1)[:, 0])
            for other, span in zip(mesh.opposite_faces[face].tolist(), spans, strict=True):
                cosine = abs(mesh.facets.normals[face] @ mesh.facets.normals[other])
                if other >= 0 and domain[other] and cosine > _SMOOTH_COSINE:
                    sizes = mesh.facets.weights[[face, other]] + 1e-30
                    step_cost = (spans.max() / span) ** 2 * sizes.max() / sizes.min()
                    heapq.heappush(waiting, (cost + step_cost, other))
        if len(wanted) == len(_SEED_SIZES) and len(vertices) >= 6:
            yield faces

    def _fitted(self, faces: Mask, names: Sequence[str]) -> WallRegion | None:
        """Grow the first of the named shapes that passes through all of these faces."""
        mesh = self.mesh.select_faces(faces)
        subsample = Subsample.of(mesh.vertices, mesh)
        if _thickness(mesh.points) <= self.tolerance:
            return None
        for shape in map(shape_named, names):
            if len(mesh.points) > shape.degrees_of_freedom:
                fit = fit_shape(shape, subsample, quick=True)
                surface = fit.surface.canonical(mesh.points)
                if np.abs(fit.distances).max() <= self.slack(surface, faces):
                    region = self.grow(surface, faces)
                    if region.faces[faces].all():
                        return region
        return None


def _thickness(points: Floats) -> float:
    """The greatest distance of the points from their least-squares plane."""
    offsets = points - points.mean(axis=0)
    return float(np.abs(offsets @ unit(np.linalg.svd(offsets, full_matrices=False)[2][-1])).max())
