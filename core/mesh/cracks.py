"""Closing the cracks of a mesh: open vertices that nearly coincide, and T-junctions."""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Index, Indices, dot, length
from .graphs import components
from .halfedge_mesh import HalfedgeMesh, along_edges
from .neighbors import kd_tree

_MAX_STEP = 0.01  # Of the size. An edge is searched in such pieces, each with few vertices near it.
_MAX_ROUNDS = 16  # A work limit. Each one halves an edge's T-junctions, on one side of a triangle.


def welded(mesh: HalfedgeMesh, tolerance: float) -> tuple[HalfedgeMesh, int]:
    """The mesh with its open vertices joined across cracks, and the number that were moved."""
    vertices = np.unique(mesh.boundary_edges)
    if len(vertices) < 2:
        return mesh, 0
    close = kd_tree(mesh.points[vertices]).query_pairs(tolerance, output_type="ndarray")
    if not len(close):
        return mesh, 0
    groups, homes = components(len(vertices), close), np.arange(len(mesh.points))
    firsts = np.unique(groups, return_index=True)[1]
    homes[vertices] = vertices[firsts[groups]]
    return replace(mesh, triangles=homes[mesh.triangles]), len(vertices) - len(firsts)


def without_t_junctions(
    mesh: HalfedgeMesh, tolerance: float
) -> tuple[HalfedgeMesh, Indices, Indices]:
    """The closed mesh, the triangle that each of its own is part of, and the junctions."""
    sources, junctions = np.arange(len(mesh.triangles)), mesh.triangles[:0, 0]
    for _ in range(_MAX_ROUNDS):
        faces, sides, vertices = _t_junctions(mesh, tolerance)
        if not len(faces):
            break
        triangles, added = mesh.triangles.copy(), mesh.triangles[faces]
        triangles[faces, sides] = added[np.arange(len(faces)), sides - 2] = vertices
        mesh = replace(mesh, triangles=np.vstack([triangles, added]))
        sources, junctions = np.r_[sources, sources[faces]], np.r_[junctions, vertices]
    return mesh, sources, junctions


def _t_junctions(mesh: HalfedgeMesh, tolerance: float) -> tuple[Indices, Indices, Indices]:
    """The triangles with an open vertex inside an open side, that side, and the middlemost one."""
    faces, sides = np.nonzero(mesh.is_boundary)
    if not len(faces):
        return faces, sides, faces
    ends, vertices = mesh.points[mesh.boundary_edges], np.unique(mesh.boundary_edges)
    spans = length(ways := ends[:, 1] - ends[:, 0])
    marks, owners = along_edges(ends, step := min(float(spans.mean()), _MAX_STEP * mesh.size))
    near = kd_tree(marks).sparse_distance_matrix(
        kd_tree(mesh.points[vertices]), step / 2 + tolerance, output_type="ndarray"
    )
    edges, vertices = owners[near["i"]], vertices[near["j"]].astype(Index)
    offsets = mesh.points[vertices] - ends[edges, 0]
    shares = dot(offsets, ways[edges]) / (spans[edges] ** 2 + TINY)
    is_on = length(offsets - shares[:, None] * ways[edges]) < tolerance
    is_on &= np.minimum(shares, 1 - shares) * spans[edges] > tolerance
    is_on &= vertices != mesh.triangles[faces, sides - 1][edges]
    order = np.flatnonzero(is_on)[np.argsort(np.abs(shares[is_on] - 0.5))]
    chosen = order[np.unique(faces[edges[order]], return_index=True)[1]]
    return faces[edges[chosen]], sides[edges[chosen]], vertices[chosen]
