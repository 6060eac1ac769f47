"""Removing vertices that add nothing to a mesh's shape: those in a flat, or on a straight fold.

A T-junction leaves such a vertex. On a chord it lies off the curved face that it belongs to.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Indices, Mask, dot, length
from .graphs import graph_of
from .halfedge_mesh import HalfedgeMesh
from .samples import Facets
from .triangle_mesh import are_proper

_MAX_ROUNDS = 10  # A work limit. Each one removes about a third of those in a row.
_MAX_VALENCE = 16  # A work limit. The work on a vertex grows with the square of its triangles.


def without_spare_vertices(
    mesh: HalfedgeMesh, suspects: Mask, tolerance: float
) -> tuple[HalfedgeMesh, Indices]:
    """The mesh with each spare suspect collapsed into a neighbor, and the triangles it keeps."""
    kept, rng = np.arange(len(mesh.triangles)), np.random.default_rng(0)
    if suspects.any():
        suspects = suspects & ~mesh.on_crowded_edges & ~mesh.is_unbalanced
    for _ in range(_MAX_ROUNDS if suspects.any() else 0):
        homes = _homes(mesh, suspects, tolerance)
        if not (is_spare := homes != np.arange(len(homes))).any():
            break
        # Of the spare vertices in one triangle, only one may move at a time.
        ranks = np.where(is_spare, 1 + rng.permutation(len(homes)), 0)[mesh.triangles]
        waiting = mesh.triangles[ranks < ranks.max(axis=1, keepdims=True)]
        homes[waiting] = waiting
        is_proper = are_proper(triangles := homes[mesh.triangles])
        collapsed = replace(mesh, triangles=triangles[is_proper])
        if collapsed.on_crowded_edges.sum() > mesh.on_crowded_edges.sum():
            break
        mesh, kept = collapsed, kept[is_proper]
    return mesh, kept


def _homes(mesh: HalfedgeMesh, suspects: Mask, tolerance: float) -> Indices:
    """For each vertex, a neighbor to which it can move with no change of shape, or else itself."""
    corners, homes = mesh.triangles.ravel(), np.arange(len(mesh.points))
    is_tried = suspects & (np.bincount(corners, minlength=len(homes)) <= _MAX_VALENCE)
    slots = np.flatnonzero(is_tried[corners])
    ends = np.column_stack([np.arange(len(slots)), corners[slots]])
    at_vertex = graph_of(max(len(slots), len(homes)), ends)
    moves, others = (at_vertex @ at_vertex.T).nonzero()  # Each move, with each triangle it bends.
    targets = mesh.halfedges.reshape(-1, 2)[slots, 1]
    faces, corner = np.divmod(slots[others], 3)
    triangles, before = mesh.triangles[faces], mesh.facets[faces]
    triangles[np.arange(len(faces)), corner] = targets[moves]
    after = Facets.by_area(mesh.points[triangles])
    lifts = np.abs(dot(mesh.points[corners[slots[moves]]] - after.centers, after.normals))
    is_same = (lifts < tolerance) & (after.widths > tolerance)
    is_same &= dot(before.normals, after.normals) > 0
    is_possible = np.bincount(moves, are_proper(triangles) & ~is_same, len(slots)) == 0
    order = np.argsort(-length(mesh.points[targets] - mesh.points[corners[slots]]))
    order = order[is_possible[order]]  # The shortest move is written last.
    homes[corners[slots[order]]] = targets[order]
    return homes
