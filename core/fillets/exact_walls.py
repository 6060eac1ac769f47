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

_SMOOTH = np.cos(np.radians(47))  # Between the facets of one surface; eight sides make a cylinder.
_ALIKE = 4.0  # The widths of one surface's facets are within this ratio.
_CRAWLS = (8, 16)  # Vertices to try shapes on. Fewer may be too few, and more may span two faces.
_SAG_SLACK = 0.15
_SURE = 10
_CURVED = ("CYLINDER", "CONE", "SPHERE", "TORUS")


@dataclass(frozen=True, eq=False)
class WallRegion:
    surface: AnalyticSurface
    faces: Mask


@dataclass(frozen=True, eq=False)
class ExactWallGrower:
    mesh: HalfedgeMesh
    tolerance: float

    def slack(self, surface: AnalyticSurface, faces: Mask) -> float:
        """Exporters leave a few vertices of a curved face off it, by a little of the faces' sag."""
        sags = np.abs(surface.distance(self.mesh.facets.centers[faces]))
        return self.tolerance + min(_SAG_SLACK * float(np.median(sags)), 10 * self.tolerance)

    def lying_on(self, surface: AnalyticSurface, tolerance: float) -> Mask:
        near = np.abs(surface.distance(self.mesh.points)) <= tolerance
        faces = np.asarray(near[self.mesh.triangles].all(axis=1))
        facets = self.mesh.facets[faces]
        faces[faces] = faces_along(surface, facets) | (facets.widths <= self.tolerance)
        return faces

    def grown(self, surface: AnalyticSurface, seeds: Mask) -> WallRegion:
        """The connected faces on a surface, refitted to them as they come."""
        faces = seeds
        for _ in range(8):
            lying = self.lying_on(surface, self.slack(surface, faces))
            faces, previous = self.mesh.flood(lying, seeds), faces
            if np.array_equal(faces, previous) or not faces.any():
                break
            vertices = self.mesh.vertices[self.mesh.vertices_of(faces)].thinned(2000)
            surface = refine(surface, vertices, steps=10, tolerance=1e-4).surface
        # The few that are off must not pull it.
        if faces.any():
            vertices = self.mesh.vertices[self.mesh.vertices_of(faces)].thinned(2000)
            for _ in range(2):
                cutoff = 4 * float(np.median(np.abs(surface.distance(vertices.points))))
                surface = refine(surface, vertices, cutoff=cutoff + 1e-9, steps=4).surface
        return WallRegion(surface, faces)

    def is_sure(self, region: WallRegion) -> bool:
        """Whether it has too many vertices on it for a coincidence between neighboring faces."""
        return self.mesh.vertices_of(region.faces).sum() >= len(region.surface.parameters) + _SURE

    def flat(self, seed: int) -> WallRegion:
        facets = self.mesh.facets
        plane = Plane(Pose.along(facets.centers[seed], facets.normals[seed]))
        return self.grown(plane, np.arange(len(facets)) == seed)

    def curved(self, seed: int, domains: Sequence[Mask]) -> WallRegion | None:
        """The first primitive that runs on well past a few faces, taken within each domain."""
        best: WallRegion | None = None
        for domain in domains:
            for faces in self._crawl(seed, domain):
                if (region := self._fitted(faces, _CURVED)) is None:
                    break
                if self.is_sure(region) and region.faces.sum() > faces.sum():
                    return region
                best = max(best or region, region, key=lambda one: one.faces.sum())
        return best

    def widened(self, region: WallRegion, domain: Mask) -> WallRegion | None:
        """The sphere or torus of which a cone or cylinder may be only one row."""
        rim = self.next_facets(region.faces, domain)
        pieces = self.mesh.pieces(
            self.mesh.touching(self.mesh.vertices_of(rim)) & domain & ~region.faces
        )
        if not rim.any():
            return None
        # The next row on one side, since the other side may be the end of the surface.
        sides = [rim & (pieces == label) for label in np.unique(pieces[rim])]
        for side in sorted(sides, key=lambda side: -side.sum())[:2]:
            wider = self._fitted(region.faces | side, _CURVED[2:]) if side.sum() > 2 else None
            if wider and wider.faces.sum() > 2.5 * region.faces.sum():
                return wider
        return None

    def may_be_facet(self, region: WallRegion, domain: Mask) -> bool:
        return bool(self.next_facets(region.faces, domain).any())

    def next_facets(self, faces: Mask, domain: Mask) -> Mask:
        """The faces that go on from these as the next facets of a curved surface would."""
        mesh = self.mesh
        own, side = np.nonzero(mesh.outline(faces) & (mesh.opposite_faces >= 0))
        other = mesh.opposite_faces[own, side]
        span = length(np.diff(mesh.points[mesh.halfedges[own, side]], axis=1)[:, 0])
        ratio = (mesh.facets.weights[own] + 1e-30) / (mesh.facets.weights[other] + 1e-30)
        alike = domain[other] & (np.abs(np.log(ratio)) < np.log(_ALIKE)) & (span > 0)
        alike &= np.abs(dot(mesh.facets.normals[own], mesh.facets.normals[other])) > _SMOOTH
        return mask_of(other[alike], len(domain))

    def _crawl(self, seed: int, domain: Mask) -> Iterator[Mask]:
        """Ever more faces round a seed, reached across the longest smooth edges first."""
        mesh, wanted = self.mesh, list(_CRAWLS)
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
                bend = abs(mesh.facets.normals[face] @ mesh.facets.normals[other])
                if other >= 0 and domain[other] and bend > _SMOOTH:
                    sizes = mesh.facets.weights[[face, other]] + 1e-30
                    toll = (spans.max() / span) ** 2 * sizes.max() / sizes.min()
                    heapq.heappush(waiting, (cost + toll, other))
        if len(wanted) == len(_CRAWLS) and len(vertices) >= 6:
            yield faces

    def _fitted(self, faces: Mask, names: Sequence[str]) -> WallRegion | None:
        mesh = self.mesh.select_faces(faces)
        subsample = Subsample.of(mesh.vertices, mesh)
        if _thickness(mesh.points) <= self.tolerance:
            return None
        for shape in map(shape_named, names):
            if len(mesh.points) > shape.freedom:
                fit = fit_shape(shape, subsample, quick=True)
                if np.abs(fit.distances).max() <= self.slack(
                    surface := fit.surface.canonical(mesh.points), faces
                ):
                    region = self.grown(surface, faces)
                    if region.faces[faces].all():
                        return region
        return None


def _thickness(points: Floats) -> float:
    offsets = points - points.mean(axis=0)
    return float(np.abs(offsets @ unit(np.linalg.svd(offsets, full_matrices=False)[2][-1])).max())
