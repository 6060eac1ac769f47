"""The mesh around a selection: cropped, welded, and thinned by vertex clustering if dense."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Indices, Mask, grid_keys, length, mask_of, thinned
from ..base.errors import FitError
from ..base.pose import Similarity
from ..base.progress import PAUSE, Work
from ..mesh.connectivity import coincident_vertices
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.preparation import require_extent
from ..mesh.tessellation import has_even_faces
from ..mesh.triangle_mesh import TriangleMesh

MAX_UNCROPPED_FACES = 30_000  # A mesh this small is quick enough to work on whole.
_SELECTED_CELLS = 1500  # About how many vertices thinning leaves on the fillet. It bounds the work.
_MIN_CELLS_ACROSS = 8  # Thinning must leave enough vertices across the fillet to show its profile.
_MIN_WIDTH = 1e-5  # Of the selection's size. A narrower selection is a line.


@dataclass(frozen=True, eq=False)
class FilletNeighborhood:
    """A welded mesh around the selection, scaled so that the selection has size 1."""

    mesh: HalfedgeMesh
    selected: Mask  # By triangle.
    placement: Similarity  # From this space to the input's.
    vertices: Indices  # The input's index of each vertex.
    faces: Indices  # The input's index of each triangle.
    is_whole: bool  # Whether nothing was cropped.
    cell_size: (
        float  # The side of the cubes that each kept one vertex, or 0 if nothing was thinned.
    )

    @classmethod
    def around(
        cls, source: TriangleMesh, chosen: Mask, reach: float = 0.0, polygons: Indices | None = None
    ) -> Work["FilletNeighborhood"]:
        """Crop a mesh to twice the selection's width plus `reach`.

        Given the polygon of each triangle, those are kept whole, and nothing is thinned.
        """
        is_valid = np.isfinite(source.points.sum(axis=1))
        faces = np.arange(len(chosen))
        if not is_valid.all():
            faces = faces[is_valid[source.triangles].all(axis=1)]
        if not chosen.any():
            raise FitError("No faces are selected. Select the faces of the fillet")
        selected = faces[chosen[faces]]
        selection = source.select_faces(selected)
        require_extent(source.select_faces(chosen) if not len(selected) else selection, selection)
        sample = thinned(len(selected), 5000)
        area = selection.facets_at(sample).weights.mean() * len(selected)
        if area <= (_MIN_WIDTH * selection.size + 8 * source.rounding) * selection.size:
            raise FitError("The selected faces have no area. Select the faces of the fillet")

        cell, is_whole = 0.0, len(faces) <= MAX_UNCROPPED_FACES
        if not is_whole:
            is_dense = len(selected) > 8 * _SELECTED_CELLS
            fine_cell = np.sqrt(area / _SELECTED_CELLS / 8) if is_dense else 0.0
            fine = (yield from _merged(selection, fine_cell, np.arange(len(selected))))[0]
            width = width_of(HalfedgeMesh.of(fine), np.ones(len(fine.triangles), bool))
            yield PAUSE
            near = _near_mask(source.points, is_valid, selection.points, 2 * width + reach)
            is_near = np.logical_or.reduce([near[c] for c in source.triangles[faces].T])
            if polygons is not None:
                is_near = np.bincount(polygons[faces], is_near)[polygons[faces]] > 0
            faces = faces[is_near]
            if polygons is None and is_dense:
                cell = min(np.sqrt(area / _SELECTED_CELLS), width / _MIN_CELLS_ACROSS)
        merged, vertices, kept = yield from _merged(source, cell, faces)
        placement = selection.placement
        mesh = HalfedgeMesh.of(merged.moved(placement.inverse()))
        return cls(mesh, chosen[kept], placement, vertices, kept, is_whole, cell / placement.scale)

    def points_of(self, faces: Mask, limit: int | None = None) -> Floats:
        """The positions of these faces' vertices, thinned to at most `limit`."""
        points = self.mesh.points[self.mesh.vertices_of(faces)]
        return points if limit is None else points[thinned(len(points), limit)]

    @cached_property
    def width(self) -> float:
        return width_of(self.mesh, self.selected)

    @cached_property
    def is_decimated(self) -> bool:
        """Whether the mesh's flatter parts have far larger faces, which hides a scan's noise."""
        return not has_even_faces(self.mesh.facets.weights)

    @property
    def exact_tolerance(self) -> float:
        """How far a vertex of a CAD export may lie off its surface."""
        return max(3e-4 * self.width, 1e-5) + 8 * self.mesh.rounding


def width_of(mesh: HalfedgeMesh, faces: Mask) -> float:
    """The width of a long strip with these faces' area and perimeter, at most a square's."""
    area = mesh.facets.weights[faces].sum()
    outline = length(np.diff(mesh.points[mesh.halfedges[mesh.outline(faces)]], axis=1)).sum()
    return float(min(2 * area / max(outline, 1e-300), np.sqrt(area)))


def _near_mask(points: Floats, is_valid: Mask, others: Floats, reach: float) -> Mask:
    """A mask of the points within `reach` of the others, on a grid that lets in a few more."""
    cell = max(reach / 2, np.ptp(others, axis=0).max() / 1e5)
    low, high = others.min(axis=0) - 3 * cell, others.max(axis=0) + 3 * cell
    near = is_valid.copy()
    for axis in range(3):
        near &= (points[:, axis] > low[axis]) & (points[:, axis] < high[axis])
    steps = grid_keys(np.mgrid[-2:3, -2:3, -2:3].reshape(3, -1).T)
    occupied = np.unique(np.unique(grid_keys((others - low) / cell))[:, None] + steps)
    keys = grid_keys((points[near] - low) / cell)
    near[near] = occupied[np.searchsorted(occupied[:-1], keys)] == keys
    return near


def _merged(
    mesh: TriangleMesh, cell: float, faces: Indices
) -> Work[tuple[TriangleMesh, Indices, Indices]]:
    """Weld the vertices of some faces, or cluster them in cubes of side `cell` if that is not 0.

    Return the merged mesh, and the input's indices of its vertices and of its triangles.
    """
    yield PAUSE
    part = mesh.select_faces(faces)
    yield PAUSE
    first, vertex_map = _cluster_vertices(part.points, cell) if cell else coincident_vertices(part)
    yield PAUSE
    a, b, c = (vertex_map[corner] for corner in part.triangles.T)
    intact = (a != b) & (b != c) & (c != a)
    used = mask_of(mesh.triangles[faces], len(mesh.points))
    merged = part.with_vertices(first, np.column_stack([a[intact], b[intact], c[intact]]))
    return merged, np.flatnonzero(used)[first], faces[intact]


def _cluster_vertices(points: Floats, cell: float) -> tuple[Indices, Indices]:
    """The first point in each occupied cube of a grid, and the cube of every point."""
    keys = grid_keys((points - points.min(axis=0)) / cell)
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
