"""Preparing input for a fit: dropping invalid vertices, refusing degenerate input, and welding."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import Index, Indices, chunks
from ..base.errors import FitError
from ..base.pose import Pose, Similarity
from .connectivity import coincident_vertices
from .halfedge_mesh import HalfedgeMesh
from .samples import Samples
from .triangle_mesh import TriangleMesh

_MIN_EXTENT = 8  # In rounding errors. Anything narrower counts as a point or a line.
_LINE_ROUNDING = 1e-7  # As a share of the size: the least rounding error assumed across a line.
_LINE_TEST_POINTS = 4000  # A limit on the work of testing for a line.


@dataclass(frozen=True, eq=False)
class PreparedMesh:
    """A welded copy of the input, of size 1. Its cells are its triangles, or else its points."""

    mesh: HalfedgeMesh
    placement: Similarity  # Maps the copy back onto the input.
    input_cells: Indices  # The index of each cell among the input's triangles or points.
    count: int  # The number of the input's triangles or points.
    vertex_map: Indices  # The mesh's vertex for each of the input's, or -1 for an invalid one.

    @classmethod
    def of(cls, given: TriangleMesh) -> Self:
        source = given.finite()
        require_extent(given, source)
        require_area(source)
        count = len(given.triangles) or len(given.points)
        cells, vertex_map = np.arange(count), np.arange(len(given.points))
        if source is not given:
            is_valid = np.isfinite(given.points.sum(axis=1))
            is_kept = is_valid[given.triangles].all(axis=1) if len(given.triangles) else is_valid
            cells, vertex_map = cells[is_kept], np.where(is_valid, np.cumsum(is_valid) - 1, -1)
        normalized = source.normalized()
        # Regions gather whole points, which is faster in row-major order.
        mesh = HalfedgeMesh.of(replace(normalized, points=np.ascontiguousarray(normalized.points)))
        if len(given.triangles):
            parts = chunks(len(mesh.triangles))
            if not any(mesh.facets_at(part).weights.any() for part in parts):
                raise FitError("The faces have no area. Delete them to work on the vertices alone")
            mesh, welded = stitch(mesh)
            vertex_map = np.where(vertex_map < 0, -1, welded[vertex_map])
        return cls(mesh, source.placement, cells, count, vertex_map)

    @classmethod
    def as_it_is(cls, mesh: HalfedgeMesh) -> Self:
        """Wrap a mesh that is welded already, and in a prepared mesh's space."""
        count, vertices = len(mesh.triangles), np.arange(len(mesh.points))
        return cls(mesh, Similarity(1.0, np.zeros(3)), np.arange(count), count, vertices)

    def part(self, cells: Indices) -> TriangleMesh:
        """The mesh of some of the cells, moved back into the input's space."""
        if len(self.mesh.triangles):
            return self.mesh.select_faces(cells).moved(self.placement)
        return self.mesh.with_vertices(cells, self.mesh.triangles).moved(self.placement)

    def for_input(self, labels: Indices) -> Indices:
        """Map the cells' labels onto the input's triangles or points, with -1 for invalid ones."""
        input_labels = np.full(self.count, -1, Index)
        input_labels[self.input_cells] = labels
        return input_labels


def usable_part(given: TriangleMesh) -> tuple[TriangleMesh, Indices, list[str]]:
    """Drop invalid and weightless vertices. Return the mesh, the kept indices, and warnings."""
    finite = given.finite()
    kept = np.ones(len(given.points), bool)
    if finite is not given:
        kept &= np.isfinite(given.points).all(axis=1)
    if given.weights is not None:
        kept &= given.weights > 0
    if len(finite.points) and not kept.any():
        raise FitError("Every selected vertex has a weight of 0. Paint some, or use no weights")
    usable = given.select_vertices(kept)
    require_extent(given, usable)
    return usable, np.flatnonzero(kept), invalid_vertex_warnings(given, finite)


def invalid_vertex_warnings(given: TriangleMesh, finite: TriangleMesh) -> list[str]:
    count = len(given.points) - len(finite.points)
    note = f"Vertices with no valid position (NaN or infinite) were skipped: {count}"
    return [note] if count else []


def require_extent(given: TriangleMesh, finite: TriangleMesh) -> None:
    """Refuse a mesh whose finite part is empty or lies at a single point."""
    if not len(given.points):
        raise FitError("There are no vertices to fit. Select some faces or vertices")
    if not len(finite.points):
        raise FitError(
            "No selected vertex has a valid position (all are NaN or infinite). "
            "Import the mesh again, or select another part"
        )
    if len(finite.points) == 1:
        raise FitError("One vertex is too few to fit. Select at least 3")
    if finite.size <= _MIN_EXTENT * finite.rounding:
        raise FitError(
            "The selected vertices are all in one place. "
            "Select a wider area, and check that the object's scale is not zero"
        )


def require_area(mesh: TriangleMesh) -> None:
    """Refuse a mesh whose vertices lie at a single point or on one line."""
    require_extent(mesh, mesh)
    rounding = _LINE_ROUNDING * mesh.size + mesh.rounding
    require_width(mesh.vertices.thinned(_LINE_TEST_POINTS), rounding)


def require_width(vertices: Samples, rounding: float) -> None:
    line = Pose.along(np.median(vertices.points, axis=0), vertices.principal_axes[2])
    if np.ptp(line.local(vertices.points)[:2], axis=1).max() <= _MIN_EXTENT * rounding:
        raise FitError(
            "The selected vertices lie on one line, which many surfaces pass through. "
            "Select an area"
        )


def stitch(mesh: HalfedgeMesh) -> tuple[HalfedgeMesh, Indices]:
    """Weld coincident boundary vertices. Return the mesh, and the vertex that replaces each."""
    vertex_map = np.arange(len(mesh.points))
    if len(boundary := mesh.boundary_vertices()):
        first, groups = coincident_vertices(mesh.with_vertices(boundary, mesh.triangles[:0]))
        if len(first) < len(boundary):
            vertex_map[boundary] = boundary[first][groups]
            return replace(mesh, triangles=vertex_map[mesh.triangles]), vertex_map
    return mesh, vertex_map
