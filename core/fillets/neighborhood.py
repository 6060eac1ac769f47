"""The selection with the part of the mesh round it, at a size that is quick to work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Indices, Mask, grid_keys, length, mask_of, thinned
from ..base.errors import FitError
from ..base.pose import Similarity
from ..mesh.connectivity import coincident_vertices
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.preparation import require_extent
from ..mesh.tessellation import has_even_faces
from ..mesh.triangle_mesh import TriangleMesh

_SMALL_MESH = 30_000  # Triangles. Such a mesh is taken whole.
_SELECTED_CELLS = 1500  # A denser scan is thinned to about this many vertices on the fillet,
_CELLS_ACROSS = 8  # but no fewer than this across it.


@dataclass(frozen=True, eq=False)
class FilletNeighborhood:
    """A welded mesh in which the selection has size 1."""

    mesh: HalfedgeMesh
    chosen: Mask  # By triangle.
    placement: Similarity
    vertices: Indices  # The input's vertex for each of the mesh's,
    faces: Indices  # and its triangle for each.
    is_whole: bool  # Whether it has all of the mesh.
    cell: float  # If it was thinned, the side of the cubes that each kept one vertex; else 0.

    @classmethod
    def around(
        cls, source: TriangleMesh, chosen: Mask, reach: float = 0.0, thin: bool = True
    ) -> "FilletNeighborhood":
        """Out to twice the selection's width and `reach` more. `thin` lets it drop vertices."""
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
        if area <= (1e-5 * selection.size + 8 * source.rounding) * selection.size:
            raise FitError("The selected faces have no area. Select the faces of the fillet")

        cell, is_whole = 0.0, len(faces) <= _SMALL_MESH
        if not is_whole:
            is_dense = len(selected) > 8 * _SELECTED_CELLS
            fine = _merged(
                selection, is_dense * np.sqrt(area / _SELECTED_CELLS / 8), np.arange(len(selected))
            )[0]
            width = _width(HalfedgeMesh.of(fine), np.ones(len(fine.triangles), bool))
            near = _near(source.points, is_valid, selection.points, 2 * width + reach)
            faces = faces[np.logical_or.reduce([near[c] for c in source.triangles[faces].T])]
            if thin and is_dense:
                cell = min(np.sqrt(area / _SELECTED_CELLS), width / _CELLS_ACROSS)
        merged, vertices, kept = _merged(source, cell, faces)
        mesh = HalfedgeMesh.of(merged.moved(selection.placement.inverse()))
        placement = selection.placement
        return cls(mesh, chosen[kept], placement, vertices, kept, is_whole, cell / placement.scale)

    @cached_property
    def width(self) -> float:
        return _width(self.mesh, self.chosen)

    @cached_property
    def is_decimated(self) -> bool:
        """Whether its flatter parts have far larger faces, which hides any noise there was."""
        return not has_even_faces(self.mesh.facets.weights)

    @property
    def exactness(self) -> float:
        """How far a vertex of a CAD export may lie off its surface."""
        return max(3e-4 * self.width, 1e-5) + 8 * self.mesh.rounding


def _width(mesh: HalfedgeMesh, faces: Mask) -> float:
    """That of the rectangle with the same area and outline, or less if it is short."""
    area = mesh.facets.weights[faces].sum()
    outline = length(np.diff(mesh.points[mesh.halfedges[mesh.outline(faces)]], axis=1)).sum()
    return float(min(2 * area / max(outline, 1e-300), np.sqrt(area)))


def _near(points: Floats, is_valid: Mask, others: Floats, reach: float) -> Mask:
    """At least the points within `reach` of any of the others."""
    cell = max(reach / 2, np.ptp(others, axis=0).max() / 1e5)
    low, high = others.min(axis=0) - 3 * cell, others.max(axis=0) + 3 * cell
    near = is_valid.copy()
    for axis in range(3):
        near &= (points[:, axis] > low[axis]) & (points[:, axis] < high[axis])
    steps = grid_keys(np.mgrid[-2:3, -2:3, -2:3].reshape(3, -1).T)
    taken = np.unique(np.unique(grid_keys((others - low) / cell))[:, None] + steps)
    keys = grid_keys((points[near] - low) / cell)
    near[near] = taken[np.searchsorted(taken[:-1], keys)] == keys
    return near


def _merged(
    mesh: TriangleMesh, cell: float, faces: Indices
) -> tuple[TriangleMesh, Indices, Indices]:
    """Some faces with their vertices welded, or merged by cells; and the input's rows for both."""
    part = mesh.select_faces(faces)
    if cell:
        keys = grid_keys((part.points - part.points.min(axis=0)) / cell)
        cells = np.unique(keys, return_index=True, return_inverse=True)[1:]
    first, places = cells if cell else coincident_vertices(part)
    a, b, c = (places[corner] for corner in part.triangles.T)
    whole = (a != b) & (b != c) & (c != a)
    used = mask_of(mesh.triangles[faces], len(mesh.points))
    merged = part.with_vertices(first, np.column_stack([a[whole], b[whole], c[whole]]))
    return merged, np.flatnonzero(used)[first], faces[whole]
