"""A mesh with its regions and their surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Indices, Mask, indices_by_label, renumber, thinned
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation, facing_of
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.plane import Plane
from .quick_fits import inliers
from .regularization import regularized


@dataclass(frozen=True, eq=False)
class Segmentation:
    """In the input's space."""

    mesh: TriangleMesh
    labels: Indices  # For each triangle, or each point if there are none; -1 for no region.
    surfaces: Sequence[AnalyticSurface]

    @classmethod
    def empty(cls, mesh: TriangleMesh) -> "Segmentation":
        return cls(mesh, np.full(len(mesh.triangles) or len(mesh.points), -1), [])

    @property
    def share(self) -> float:
        """Of the area, that is in some region."""
        rows = thinned(len(self.labels), 20_000)
        areas = self.mesh.facets_at(rows).weights if len(self.mesh.triangles) else 0 * rows + 1
        return float(np.average(self.labels[rows] >= 0, weights=np.nan_to_num(areas) + TINY))

    def replaced(self, cells: Mask, part: "Segmentation") -> "Segmentation":
        """With the regions of a part of the patch in place of what was there."""
        labels = self.labels.copy()
        labels[cells] = np.where(part.labels < 0, -1, part.labels + len(self.surfaces))
        return Segmentation(self.mesh, labels, [*self.surfaces, *part.surfaces])

    def parts(self) -> list[TriangleMesh]:
        """The piece of the patch that each region covers."""
        mesh, parts = self.mesh, []
        for rows in indices_by_label(self.labels, len(self.surfaces)):
            used, triangles = (
                renumber(mesh.triangles[rows]) if len(mesh.triangles) else (rows, mesh.triangles)
            )
            parts.append(mesh.with_vertices(used, triangles).finite())
        return parts

    def compacted(self) -> "Segmentation":
        """Without the regions that have nothing left."""
        used = np.bincount(self.labels + 1, minlength=len(self.surfaces) + 1)[1:] > 0
        labels = np.r_[np.cumsum(used) - 1, -1][self.labels]
        return Segmentation(self.mesh, labels, [self.surfaces[n] for n in np.flatnonzero(used)])

    def records(self) -> list[Record]:
        return [_record(*pair) for pair in zip(self.surfaces, self.parts(), strict=True)]

    def regularized(self, angle: float, share: float) -> "Segmentation":
        placement = self.mesh.finite().placement
        inward, parts = placement.inverse(), self.parts()
        surfaces = [surface.moved(inward) for surface in self.surfaces]
        samples = [
            inliers(surface, part.moved(inward).vertices.thinned(3000))
            for surface, part in zip(surfaces, parts, strict=True)
        ]
        surfaces = regularized(surfaces, samples, angle, share)
        return replace(self, surfaces=[surface.moved(placement) for surface in surfaces])

    def checked(self, worst_errors: Sequence[float]) -> "Segmentation":
        """Without the cells that are no longer within their region's error, as after an edit."""
        mesh, labels = self.mesh, self.labels.copy()
        corners = mesh.triangles if len(mesh.triangles) else np.arange(len(labels))[:, None]
        slack = 2e-6 * mesh.finite().size + 16 * mesh.rounding
        groups = indices_by_label(labels, len(self.surfaces))
        for surface, rows, worst in zip(self.surfaces, groups, worst_errors, strict=True):
            gaps = np.abs(surface.distance(mesh.points[corners[rows].ravel()]))
            labels[
                rows[~(gaps <= 1.05 * worst + slack).reshape(corners[rows].shape).all(axis=1)]
            ] = -1
        return replace(self, labels=labels)

    def posed(self) -> list[AnalyticSurface]:
        pairs = zip(self.surfaces, self.parts(), strict=True)
        return [_posed(surface, part) if len(part.points) else surface for surface, part in pairs]


def _posed(surface: AnalyticSurface, part: TriangleMesh) -> AnalyticSurface:
    """With its origin by the part, and a plane's normal on the side that the faces look to."""
    surface = surface.charted_for(part.points[thinned(len(part.points), 2000)])
    if isinstance(surface, Plane) and facing_of(surface, part) < 0:
        return surface.reversed()
    return surface


def _record(surface: AnalyticSurface, part: TriangleMesh) -> Record:
    surface = _posed(surface, part)
    distances = surface.distance(part.points)
    bound = 5 * np.median(np.abs(distances)) + 1e-6 * part.size + 8 * part.rounding
    shape = surface.record() | {"area": float(part.facets_at().weights.sum())}
    return Deviation(distances, np.abs(distances) <= bound).record(shape)
