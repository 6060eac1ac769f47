"""Filling an outline on a surface with faces, by constrained Delaunay triangulation."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Indices, pair_keys, renumber
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.extent import shortest_arc

# Delaunay triangles, counterclockwise, of points (n, 2) that keep edges (m, 2); None if edges cross
# or points coincide. Blender has this, so the scene supplies it.
Triangulate = Callable[[Floats, Indices], Indices | None]


def fill_outline(
    surface: AnalyticSurface,
    facing: int,
    points: Floats,
    edges: Indices,
    loose: Indices,
    triangulate: Triangulate,
    as_polygon: bool,
) -> list[list[int]] | None:
    """The faces to the left of directed edges, using the loose vertices; None if edges tangle."""
    if not len(edges):
        return None
    used, local = renumber(np.append(edges, loose))
    outline = local[: edges.size].reshape(-1, 2)
    flat = _flatten(surface, points[used], outline) * (facing, 1)
    triangles = triangulate(flat, outline)
    if triangles is None or not len(triangles):
        return None

    mesh = HalfedgeMesh(points[used], triangles)
    keys = pair_keys(mesh.halfedges[..., 0], mesh.halfedges[..., 1], len(used))
    left = np.isin(keys, pair_keys(outline[:, 0], outline[:, 1], len(used)))
    right = np.isin(keys, pair_keys(outline[:, 1], outline[:, 0], len(used)))
    face, side = np.nonzero(~left & ~right & (mesh.opposite_faces >= 0))
    labels = components(len(triangles), np.column_stack([face, mesh.opposite_faces[face, side]]))
    inside = np.isin(labels, labels[left.any(axis=1)])
    leaks = inside[:, None] & ~left & (right | (mesh.opposite_faces < 0))
    if left.sum() != len(outline) or leaks.any():
        return None
    following = dict(edges.tolist())
    if as_polygon and len(following) == len(edges) == len(used):
        loop = [int(edges[0, 0])]
        while following[loop[-1]] != loop[0] and len(loop) <= len(edges):
            loop.append(following[loop[-1]])
        if len(loop) == len(edges):
            return [loop]
    return used[triangles[inside]].tolist()


def _flatten(surface: AnalyticSurface, points: Floats, edges: Indices) -> Floats:
    """Map points on a surface to the plane (n, 2), as seen from the side of its normal."""
    u, v = surface.coordinates(points)
    if surface.spans[1].closed:
        v = (v - shortest_arc(v).low + 1e-9) % (2 * np.pi)
    if not surface.spans[0].closed:
        return np.column_stack([u, v])
    turns = (np.diff(u[edges], axis=1)[:, 0] + np.pi) % (2 * np.pi) - np.pi
    shares = np.linspace(0, 1, 9)[:, None]
    arc = shortest_arc(((u[edges[:, 0]] + shares * turns) % (2 * np.pi)).ravel())
    rise = (v - v.min()) / (np.ptp(v) + 1e-300)
    if arc.closed:  # A ring, made wide so that no chord cuts across it.
        ring = (1 + 3 * rise) * np.exp(-1j * u)
        return np.column_stack([ring.real, ring.imag])
    # Squeezed along v, so that edges run straight along the surface rather than cut around it.
    around = (u - arc.low + 1e-6) % (2 * np.pi)
    ends = surface.points_at(np.array([0, 1e-3, 0]), v.mean() + np.array([0, 0, 1e-3]))
    speeds = np.linalg.norm(ends[1:] - ends[0], axis=1)
    height = min(np.ptp(v) * speeds[1] / speeds[0], np.ptp(around)) / 3
    return np.column_stack([around, rise * height])
