"""Filling an outline on a wall with faces, by constrained Delaunay triangulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Index, Indices, edge_keys, indices_by_label, length, renumber
from ...mesh.graphs import components, distinct_links
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.polygons import ngons_of
from ...mesh.triangulation import (
    BlockedSegmentsError,
    cross_2d,
    enclosed,
    is_bounded_by,
    triangulate,
)
from ...part.wall_pair import OrientedWall
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.extent import shortest_arc

_SEAM_TRIES = 3  # A work limit on dropping the seams that are in each other's way.
_MIN_HEIGHT = 1e-5  # Of its longest side. A seam that leaves a flatter triangle runs along an edge.


class TangledError(Exception):
    """An outline crosses itself at these vertices, or encloses nothing."""

    def __init__(self, vertices: Indices) -> None:
        self.vertices = vertices


@dataclass(frozen=True, eq=False)
class Filling:
    triangles: Indices
    flat: Floats  # (m, 3, 2). Their corners in the plane.
    seams: Indices  # (k, 2). The edges that were asked for, and could be kept.


def net_edges(sets: Sequence[Indices]) -> Indices:
    """The directed edges that are left when each cancels one that runs the other way."""
    edges = np.vstack(sets)
    count = int(edges.max(initial=0)) + 1
    keys, ranks = np.unique(edge_keys(edges[:, 0], edges[:, 1], count), return_inverse=True)
    uses = np.bincount(ranks, np.sign(edges[:, 1] - edges[:, 0]))
    ends = np.column_stack(np.divmod(keys, count)).astype(Index)
    if (np.abs(uses) > 1).any():
        raise TangledError(ends[np.abs(uses) > 1].ravel())
    return np.vstack([ends[uses > 0], ends[uses < 0, ::-1]])


def fill_outline(
    wall: OrientedWall, points: Floats, edges: Indices, loose: Indices, seams: Indices
) -> Filling:
    """The triangles to the left of directed edges, with the loose vertices and seams among them."""
    used, local = renumber(np.r_[edges.ravel(), loose])
    outline, inner = local[: edges.size].reshape(-1, 2), distinct_links(used.searchsorted(seams))
    surface = wall.surface.charted_for(points[np.unique(edges)])
    facing = np.sign(np.sum(surface.normal(points[used]) * wall.offset(points[used])[1]))
    flat = _flatten(surface, points[used], outline) * (facing, 1)
    inner = inner[~np.isin(_keys(inner, len(used)), _keys(outline, len(used)))]
    for tries_left in reversed(range(_SEAM_TRIES + 1)):
        try:
            triangles = triangulate(flat, np.vstack([outline, inner]))
            triangles = triangles[enclosed(triangles, outline, len(used))]
            sides = np.diff(flat[triangles[:, [0, 1, 2, 0]]], axis=1)
            areas = cross_2d(sides[:, 0], sides[:, 1])
            blocked = triangles[areas < _MIN_HEIGHT * length(sides).max(axis=1) ** 2].ravel()
            if not len(blocked) or not len(inner):
                break
        except BlockedSegmentsError as error:
            if not len(inner):
                raise TangledError(used[error.points]) from None
            blocked = error.points
        is_blocked = np.isin(inner, blocked).any(axis=1)
        inner = inner[~is_blocked] if tries_left > 1 and is_blocked.any() else inner[:0]
    if not len(triangles) or not is_bounded_by(triangles, outline):
        raise TangledError(used[:0])
    return Filling(used[triangles], flat[triangles], used[inner])


def polygons_of(filling: Filling, may_be_ngons: bool) -> list[list[int]]:
    """The triangles, joined wherever no seam divides them. Only a plane takes more than two."""
    triangles, count = filling.triangles, int(filling.triangles.max()) + 1
    mesh = HalfedgeMesh(np.empty((count, 0)), triangles)
    faces, sides = np.nonzero(mesh.opposite_faces > np.arange(len(triangles))[:, None])
    keys = _keys(mesh.halfedges[faces, sides], count)
    is_open = ~np.isin(keys, _keys(filling.seams, count))
    faces, sides = faces[is_open], sides[is_open]
    twins = mesh.twins[faces, sides]
    groups = components(len(triangles), np.column_stack([faces, twins // 3]))
    sizes = np.bincount(groups)[groups]
    quads = np.column_stack(
        [
            *(triangles[faces, sides - back] for back in (2, 1, 0)),
            triangles[twins // 3, twins % 3 - 1],
        ]
    )
    is_joined = (sizes > 2) & may_be_ngons
    polygons = [*quads[sizes[faces] == 2].tolist(), *triangles[(sizes != 2) & ~is_joined].tolist()]
    large, ranks = renumber(groups[is_joined])
    for own in indices_by_label(ranks, len(large)):
        own = np.flatnonzero(is_joined)[own]
        corners = triangles[own].ravel()
        polygons += [corners[ngon].tolist() for ngon in ngons_of(triangles[own], filling.flat[own])]
    return polygons


def _keys(edges: Indices, count: int) -> Indices:
    return edge_keys(edges[:, 0], edges[:, 1], count)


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
