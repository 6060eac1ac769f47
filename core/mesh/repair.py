"""Mending what looks closed and is not sound to a CAD kernel: edges of no length, T-junctions."""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Index, Indices, dot, length
from .connectivity import seam_width
from .graphs import components
from .halfedge_mesh import HalfedgeMesh, along_edges
from .neighbors import kd_tree

_MAX_STEP = 0.01  # Of the size. An edge is searched in such pieces, each with few vertices near it.
_MAX_ROUNDS = 16  # A work limit. Each one halves an edge's T-junctions, on one side of a triangle.


def repaired(mesh: HalfedgeMesh) -> tuple[HalfedgeMesh, Indices]:
    """The mended mesh with the same vertices, and the triangle that each of its own is part of."""
    tolerance = seam_width(mesh)
    mesh = _without_null_edges(mesh, tolerance)
    sources = np.flatnonzero(mesh.is_proper)
    if len(sources) < len(mesh.triangles):
        mesh = replace(mesh, triangles=mesh.triangles[sources])
    for _ in range(_MAX_ROUNDS):
        faces, sides, vertices = _t_junctions(mesh, tolerance + mesh.quantization)
        if not len(faces):
            break
        triangles, added = mesh.triangles.copy(), mesh.triangles[faces]
        triangles[faces, sides] = added[np.arange(len(faces)), sides - 2] = vertices
        mesh = replace(mesh, triangles=np.vstack([triangles, added]))
        sources = np.r_[sources, sources[faces]]
    return mesh, sources


def _without_null_edges(mesh: HalfedgeMesh, tolerance: float) -> HalfedgeMesh:
    corners = mesh.facets.corners
    if not (is_null := length(np.roll(corners, -1, axis=1) - corners) < tolerance).any():
        return mesh
    groups = components(len(mesh.points), mesh.halfedges[is_null])
    homes = np.unique(groups, return_index=True)[1][groups]
    return replace(mesh, triangles=homes[mesh.triangles])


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
