"""A mesh with its regions and their surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..base.arrays import TINY, Indices, Mask, indices_by_label, renumber, thinned
from ..base.progress import PAUSE, Work
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..part.model import FaceSurface, Part
from ..results.deviation import Deviation, facing_of
from ..results.measures import measures
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.plane import Plane
from .graph.reading import read_part, sides_of
from .graph.region_graph import RegionGraph
from .squaring.regularization import regularize

_ERROR_MARGIN = 1.05  # A stored error is not met exactly once the object has been moved.
_OUTLIER_MEDIANS = 5  # A vertex this many median distances off is left out of a region's figures.


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The region of each cell and the surface of each region, in the input's space."""

    mesh: TriangleMesh
    labels: Indices  # For each triangle, or each point if there are none; -1 for no region.
    surfaces: Sequence[AnalyticSurface]

    @classmethod
    def empty(cls, mesh: TriangleMesh) -> "Segmentation":
        return cls(mesh, np.full(len(mesh.triangles) or len(mesh.points), -1), [])

    @property
    def covered_share(self) -> float:
        """The share of the area that lies in some region."""
        cells = thinned(len(self.labels), 20_000)
        is_mesh = len(self.mesh.triangles) > 0
        areas = self.mesh.facets_at(cells).weights if is_mesh else np.ones(len(cells))
        return float(np.average(self.labels[cells] >= 0, weights=np.nan_to_num(areas) + TINY))

    @cached_property
    def graph(self) -> RegionGraph:
        """The borders between the regions and the unassigned areas."""
        return RegionGraph.of(self.mesh, self.labels, self.surfaces)

    def part(self) -> Part:
        """The part that the regions of a mesh make. Each of their surfaces has to be a face's."""
        surfaces = cast("Sequence[FaceSurface]", self.surfaces)
        sides = sides_of(self.mesh.facets_at(), self.labels, surfaces)
        return read_part(self.mesh, self.labels, surfaces, sides, self.graph.borders)

    def with_part(self, cells: Mask, part: "Segmentation") -> "Segmentation":
        """A copy in which these cells take their regions from `part`, a segmentation of them."""
        labels = self.labels.copy()
        labels[cells] = np.where(part.labels < 0, -1, part.labels + len(self.surfaces))
        return Segmentation(self.mesh, labels, [*self.surfaces, *part.surfaces])

    def only(self, cells: Indices) -> "Segmentation":
        """The same regions on some of the triangles, with the same numbers for the vertices."""
        mesh = replace(self.mesh, triangles=self.mesh.triangles[cells])
        return Segmentation(mesh, self.labels[cells], self.surfaces)

    def parts(self) -> list[TriangleMesh]:
        """The part of the mesh that each region covers."""
        mesh, parts = self.mesh, []
        for cells in indices_by_label(self.labels, len(self.surfaces)):
            used, triangles = cells, mesh.triangles
            if len(triangles):
                used, triangles = renumber(triangles.take(cells, axis=0))
            parts.append(mesh.with_vertices(used, triangles).finite())
        return parts

    def compacted(self) -> "Segmentation":
        """A copy without the regions that have no cells."""
        used = np.bincount(self.labels + 1, minlength=len(self.surfaces) + 1)[1:] > 0
        labels = self.labels if used.all() else np.r_[np.cumsum(used) - 1, -1][self.labels]
        return Segmentation(self.mesh, labels, [self.surfaces[n] for n in np.flatnonzero(used)])

    def records(self) -> list[Record]:
        return [_record(*pair) for pair in zip(self.surfaces, self.parts(), strict=True)]

    def regularized(
        self, angle: float, size_share: float, contact_cost: float = 1.0, joins_pieces: bool = True
    ) -> Work["Segmentation"]:
        """A copy with the near relations between surfaces made exact, where the data allows."""
        placement = self.mesh.finite().placement
        normalize = placement.inverse()
        surfaces = [surface.moved(normalize) for surface in self.surfaces]
        parts = [part.moved(normalize) for part in self.parts()]
        yield PAUSE
        surfaces = yield from regularize(
            surfaces, parts, self.graph, angle, size_share, contact_cost, joins_pieces
        )
        return replace(self, surfaces=[surface.moved(placement) for surface in surfaces])

    def without_moved_cells(self, worst_errors: Sequence[float]) -> "Segmentation":
        """A copy without the cells that an edit has moved beyond their region's worst error."""
        mesh, labels = self.mesh, self.labels.copy()
        corners = mesh.triangles if len(mesh.triangles) else np.arange(len(labels))[:, None]
        slack = 2e-6 * mesh.finite().size + 16 * mesh.rounding
        groups = indices_by_label(labels, len(self.surfaces))
        for surface, cells, worst in zip(self.surfaces, groups, worst_errors, strict=True):
            vertices, own = renumber(corners.take(cells, axis=0))
            distances = np.abs(surface.distance(mesh.points[vertices]))
            if not (is_within := distances <= _ERROR_MARGIN * worst + slack).all():
                labels[cells[~is_within[own].all(axis=1)]] = -1
        return replace(self, labels=labels)

    def posed_surfaces(self) -> list[AnalyticSurface]:
        """The surfaces, each with its origin near its region."""
        pairs = zip(self.surfaces, self.parts(), strict=True)
        return [
            _posed_on(surface, part) if len(part.points) else surface for surface, part in pairs
        ]


def _posed_on(surface: AnalyticSurface, part: TriangleMesh) -> AnalyticSurface:
    """The surface with its origin near the part. A plane also faces the way the part does."""
    surface = surface.charted_for(part.points[thinned(len(part.points), 2000)])
    if isinstance(surface, Plane) and facing_of(surface, part) < 0:
        return surface.reversed()
    return surface


def _record(surface: AnalyticSurface, part: TriangleMesh) -> Record:
    surface = _posed_on(surface, part)
    distances = surface.distance(part.points)
    bound = _OUTLIER_MEDIANS * np.median(np.abs(distances)) + 1e-6 * part.size + 8 * part.rounding
    inliers = np.abs(distances) <= bound
    sizes = measures(surface, part.points, distances[inliers], facing_of(surface, part))
    return Deviation(distances, inliers).record(surface.record() | sizes | {"area": part.area})
