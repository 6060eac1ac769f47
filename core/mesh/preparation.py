"""A patch made ready for finding regions in."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Index, Indices, mask_of
from ..base.errors import FitError
from ..base.pose import Pose, Similarity
from .connectivity import coincident_vertices
from .halfedge_mesh import HalfedgeMesh
from .samples import Samples
from .triangle_mesh import TriangleMesh


@dataclass(frozen=True, eq=False)
class PreparedMesh:
    """Of size 1, with its seams closed. Its cells are triangles, or points if there are none."""

    mesh: HalfedgeMesh
    placement: Similarity
    rows: Indices  # The input's triangle or point for each cell,
    count: int  # out of this many.
    places: Indices  # The mesh's vertex for each of the input's, or -1.

    @classmethod
    def of(cls, given: TriangleMesh) -> Self:
        source = given.finite()
        require_extent(given, source)
        require_area(source)
        is_valid = np.isfinite(given.points.sum(axis=1)) if source is not given else None
        count = len(given.triangles) or len(given.points)
        rows, places = np.arange(count), np.arange(len(given.points))
        if is_valid is not None:
            rows = rows[is_valid[given.triangles].all(axis=1) if len(given.triangles) else is_valid]
            places = np.where(is_valid, np.cumsum(is_valid) - 1, -1)
        inward = source.normalized()  # In rows, which is how regions gather their points.
        mesh = HalfedgeMesh.of(replace(inward, points=np.ascontiguousarray(inward.points)))
        if len(given.triangles):
            if not mesh.facets.weights.any():
                raise FitError("The faces have no area. Delete them to work on the vertices alone")
            mesh, same = stitch(mesh)
            places = np.where(places < 0, -1, same[places])
        return cls(mesh, source.placement, rows, count, places)

    def part(self, cells: Indices) -> TriangleMesh:
        """In the input's space."""
        mesh = self.mesh
        own = (
            mesh.select_faces(cells)
            if len(mesh.triangles)
            else mesh.with_vertices(cells, mesh.triangles)
        )
        return own.moved(self.placement)

    def for_input(self, labels: Indices) -> Indices:
        """Labels by cell as labels by the input's rows, with -1 for those that are not valid."""
        spread = np.full(self.count, -1, Index)
        spread[self.rows] = labels
        return spread


def usable_part(given: TriangleMesh) -> tuple[TriangleMesh, Indices, list[str]]:
    """The part that has valid positions and some weight, its rows, and a note of what was not."""
    finite = given.finite()
    kept = np.ones(len(given.points), bool)
    if finite is not given:
        kept &= np.isfinite(given.points).all(axis=1)
    if given.weights is not None:
        kept &= given.weights > 0
    if len(finite.points) and not kept.any():
        raise FitError("Every selected vertex has a weight of 0. Paint some, or use no weights")
    counted = given.select_vertices(kept)
    require_extent(given, counted)
    return counted, np.flatnonzero(kept), invalid_vertex_warnings(given, finite)


def invalid_vertex_warnings(given: TriangleMesh, finite: TriangleMesh) -> list[str]:
    count = len(given.points) - len(finite.points)
    note = f"Vertices with no valid position (NaN or infinite) were skipped: {count}"
    return [note] if count else []


def require_extent(given: TriangleMesh, finite: TriangleMesh) -> None:
    if not len(given.points):
        raise FitError("There are no vertices to fit. Select some faces or vertices")
    if not len(finite.points):
        raise FitError(
            "No selected vertex has a valid position (all are NaN or infinite). "
            "Import the mesh again, or select another part"
        )
    if len(finite.points) == 1:
        raise FitError("One vertex is too few to fit. Select at least 3")
    if finite.size <= 8 * finite.rounding:
        raise FitError(
            "The selected vertices are all in one place. "
            "Select a wider area, and check that the object's scale is not zero"
        )


def require_area(mesh: TriangleMesh) -> None:
    """For a surface that takes whatever shape the vertices have."""
    require_extent(mesh, mesh)
    _require_width(mesh.vertices.thinned(4000), 1e-7 * mesh.size + mesh.rounding)


def _require_width(vertices: Samples, floor: float) -> None:
    line = Pose.along(np.median(vertices.points, axis=0), vertices.principal_axes[2])
    offsets = line.local(vertices.points)[:2]
    if np.ptp(offsets, axis=1).max() <= 8 * floor:
        raise FitError(
            "The selected vertices lie on one line, which many surfaces pass through. "
            "Select an area"
        )


def stitch(mesh: HalfedgeMesh) -> tuple[HalfedgeMesh, Indices]:
    """Weld the vertices of open edges. Return the mesh, and the vertex that stands for each."""
    same = np.arange(len(mesh.points))
    if len(rim := np.flatnonzero(mask_of(mesh.open_edges, len(same)))):
        first, places = coincident_vertices(mesh.with_vertices(rim, mesh.triangles[:0]))
        if len(first) < len(rim):
            same[rim] = rim[first][places]
            return replace(mesh, triangles=same[mesh.triangles]), same
    return mesh, same
